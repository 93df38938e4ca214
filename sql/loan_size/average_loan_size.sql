-- Both Enterprises' amount over their count. Grain and key: origination_year, state.
WITH combined AS (
    SELECT origination_year, state, sum(loan_count)::BIGINT AS loan_count, sum(total_amount) AS total_amount
    FROM totals
    GROUP BY ALL
)

SELECT
    *,
    -- Half up, in whole cents: dividing a DECIMAL would pass through floating point.
    (((total_amount * 200)::HUGEINT + loan_count) // (2 * loan_count))::DECIMAL(18, 0) * 0.01 AS average_loan_size
FROM combined
ORDER BY origination_year, state
