-- Grain: one row, counting the monthly records, the loans for which a term had to be assumed, and doubtful ends.
SELECT
    (SELECT coalesce(sum(records), 0) FROM histories)::BIGINT AS records,
    (SELECT coalesce(sum(records), 0) FROM histories ANTI JOIN originations USING (loan_key))::BIGINT AS strays,
    count(*) FILTER (interest_only_assumed) AS interest_only_assumed,
    count(*) FILTER (arm_assumed) AS arm_assumed,
    count(records) AS followed,
    count(*) FILTER (event = 'removed') AS removed,
    count(*) FILTER (event = 'default') AS defaulted,
    count(net_loss) AS settled,
    count(*) FILTER (net_loss / upb_lost NOT BETWEEN -0.5 AND 1.5) AS odd_losses
FROM originations
LEFT JOIN histories USING (loan_key)
WHERE unusable_because IS NULL
