-- The loans used, as a summary file should give them. Grain and key: enterprise, origination_year, state.
SELECT
    enterprise,
    origination_year,
    state,
    sum(loan_count)::BIGINT AS loan_count,
    sum(total_amount)::DECIMAL(38, 2) AS total_amount
FROM tallies
WHERE failed_filter = 0
GROUP BY ALL
ORDER BY ALL
