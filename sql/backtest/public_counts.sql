-- Grain: one row, counting the monthly records and the loans for which a term had to be assumed.
SELECT
    (SELECT coalesce(sum(records), 0) FROM histories)::BIGINT AS records,
    (SELECT coalesce(sum(records), 0) FROM histories ANTI JOIN originations USING (loan_key))::BIGINT AS strays,
    count(*) FILTER (interest_only_assumed) AS interest_only_assumed,
    count(*) FILTER (arm_assumed) AS arm_assumed
FROM originations
WHERE unusable_because IS NULL
