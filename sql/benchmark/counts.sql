-- Grain: an Enterprise's loans that are used, or excluded for one reason. Key: enterprise, reason.
SELECT enterprise, reason, sum(loan_count)::BIGINT AS loan_count
FROM loans
GROUP BY ALL
ORDER BY enterprise, reason
