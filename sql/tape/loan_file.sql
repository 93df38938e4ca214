-- Grain: a single family loan of the tape that was made by $last_day, as a Guideline 403 record.
-- Key: loan_number. A tape has no acquisition date, so the note's stands for it.
SELECT
    loan_id AS loan_number,
    $enterprise AS enterprise,
    origination_date,
    state,
    upb_orig::DECIMAL(14, 2) AS amount,
    origination_date AS acquisition_date
FROM tape
WHERE business = 'single_family' AND origination_date <= $last_day
ORDER BY loan_id
