-- Where the `summary` differs from the `totals` of the loan-level file, by as little as a cent, or has a
-- row that the loans lack or a row twice. Grain and key: enterprise, origination_year, state.
WITH summarized AS (
    SELECT
        enterprise,
        origination_year,
        state,
        count(*) AS row_count,
        sum(loan_count)::BIGINT AS loan_count,
        sum(total_amount::DECIMAL(38, 2)) AS total_amount
    FROM summary
    GROUP BY ALL
)

SELECT
    enterprise,
    origination_year,
    state,
    coalesce(totals.loan_count, 0) AS loan_level_count,
    coalesce(summarized.loan_count, 0) AS summary_count,
    coalesce(totals.total_amount, 0)::DECIMAL(38, 2) AS loan_level_amount,
    coalesce(summarized.total_amount, 0)::DECIMAL(38, 2) AS summary_amount
FROM totals
FULL JOIN summarized USING (enterprise, origination_year, state)
WHERE
    list_contains($compared::VARCHAR[], enterprise)
    AND (
        totals.loan_count IS DISTINCT FROM summarized.loan_count
        OR totals.total_amount <> summarized.total_amount
        OR row_count > 1
    )
ORDER BY enterprise, origination_year, state
