-- Grain and key: enterprise, reason. $reasons names the five filters in order.
SELECT enterprise, $reasons[failed_filter] AS reason, sum(loan_count)::BIGINT AS loan_count
FROM tallies
WHERE failed_filter > 0
GROUP BY enterprise, failed_filter
ORDER BY enterprise, failed_filter
