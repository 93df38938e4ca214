-- Grain: one row, counting the tape's loans for which a figure had to be assumed.
SELECT
    count(*) FILTER (reported_upb IS NULL) AS scheduled,
    count(*) FILTER (coverage > 1) AS coverage_unknown
FROM loans
WHERE not_on_tape_because IS NULL
