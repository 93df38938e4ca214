-- Grain: the loans of one group, vintage and state.
-- Key: loan_group_id, vintage, state.
SELECT loan_group_id, vintage, state, sum(weight) AS loan_count, count(*) AS records, sum(upb) AS upb
FROM member_loans
GROUP BY ALL
ORDER BY ALL
