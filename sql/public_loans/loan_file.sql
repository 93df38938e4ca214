-- Grain: a loan of the Guideline 403 file. The five filters are not applied here.
-- Key: loan_number.
SELECT
    loan_id AS loan_number,
    $enterprise AS enterprise,
    origination_date,
    state,
    amount::DECIMAL(12, 2) AS amount,
    acquisition_date
FROM loans
WHERE coalesce(acquisition_date <= $last_day, true)
ORDER BY loan_id
