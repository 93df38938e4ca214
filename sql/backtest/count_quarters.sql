-- Grain: a combination of the explanatory variables and a calendar quarter, in one batch of `loan_quarters`.
-- Key: all but the three counts.
SELECT
    * EXCLUDE (defaulted, prepaid, weight),
    sum(weight) AS quarters,
    sum(weight * defaulted::INTEGER) AS defaults,
    sum(weight * prepaid::INTEGER) AS prepayments
FROM loan_quarters
GROUP BY ALL
