-- Where the `summary` differs from the `totals` of the loan-level file, by as little as a cent.
-- Grain and key: enterprise, origination_year, state. An Enterprise with no summary is not compared.
WITH compared AS (
    SELECT
        enterprise,
        origination_year,
        state,
        coalesce(totals.loan_count, 0) AS loan_level_count,
        coalesce(summary.loan_count, 0) AS summary_count,
        coalesce(totals.total_amount, 0)::DECIMAL(38, 2) AS loan_level_amount,
        coalesce(summary.total_amount, 0)::DECIMAL(38, 2) AS summary_amount
    FROM totals
    FULL JOIN summary USING (enterprise, origination_year, state)
)

SELECT *
FROM compared
WHERE
    enterprise IN (SELECT enterprise FROM summary)
    AND (loan_level_count <> summary_count OR loan_level_amount <> summary_amount)
ORDER BY enterprise, origination_year, state
