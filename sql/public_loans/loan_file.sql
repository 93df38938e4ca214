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
WHERE not_filed_because IS NULL
ORDER BY loan_id
