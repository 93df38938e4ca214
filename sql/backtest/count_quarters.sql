-- Grain: a combination of the explanatory variables in one batch of `loan_quarters`.
-- Key: all but the three counts.
SELECT
    * EXCLUDE (defaulted, prepaid),
    count(*) AS quarters,
    count(*) FILTER (defaulted) AS defaults,
    count(*) FILTER (prepaid) AS prepayments
FROM loan_quarters
GROUP BY ALL
