-- Grain: the pairs of a state that share both periods. Key: state, bought, sold.
-- The sums are taken in integers, so that they do not depend on the order in which threads finish.
SELECT
    state,
    bought,
    sold,
    count(*) AS pairs,
    sum((log_ratio * 1e15)::BIGINT) / 1e15 AS total,
    sum((log_ratio * log_ratio * 1e15)::BIGINT) / 1e15 AS total_squares,
    count(*) FILTER (abs(log_ratio) > ln($extreme_ratio)) AS extreme_pairs
FROM pairs
GROUP BY ALL
ORDER BY state, bought, sold
