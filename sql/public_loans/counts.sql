-- Grain: an outcome of the files' monthly records, or of their loans in one output.
-- Key: subject, outcome.
WITH monthly AS (
    SELECT
        records,
        later_records,
        (latest_reports.period IS NOT NULL)::INTEGER AS kept,
        originations.loan_key IS NOT NULL AS known
    FROM latest_reports
    LEFT JOIN originations USING (loan_key)
),

outcomes AS (
    SELECT 1 AS position, 'Monthly records' AS subject, unnest(parts, recursive := true)
    FROM (
        SELECT [
            {outcome: 'used', count: sum(kept) FILTER (known)},
            {outcome: 'followed by a later one', count: sum(records - later_records - kept) FILTER (known)},
            {outcome: 'after the quarter', count: sum(later_records) FILTER (known)},
            {outcome: 'of a loan that is in no file given', count: sum(records) FILTER (NOT known)}
        ] AS parts
        FROM monthly
    )
    UNION ALL
    SELECT 2, 'Loans for the Guideline 403 file', coalesce(not_filed_because, 'used'), count(*)
    FROM loans
    GROUP BY ALL
    UNION ALL
    SELECT 3, 'Loans for the tape', coalesce(not_on_tape_because, 'used'), count(*)
    FROM loans
    GROUP BY ALL
)

SELECT subject, outcome, count::BIGINT AS count
FROM outcomes
WHERE count > 0
ORDER BY position, outcome != 'used', outcome
