-- Grain: a way in which loans' monthly records are not whole, with how many loans and the first of them.
-- Key: doubt.
WITH judged AS (
    SELECT
        loan_id,
        date_diff('month', first_month, last_month) + 1 AS months,
        date_diff('month', first_payment_date, first_month) >= 12 AS late,
        records < months AS gaps,
        records > months AS repeats,
        event IS NULL
            AND date_diff('month', first_payment_date, last_month) + 1 < term
            AND last_month < max(last_month) OVER () AS stops
    FROM originations
    JOIN histories USING (loan_key)
    WHERE unusable_because IS NULL
)

SELECT doubt, count(*) AS loans, min(loan_id) AS example
FROM (UNPIVOT judged ON late, gaps, repeats, stops INTO NAME doubt VALUE found)
WHERE found
GROUP BY doubt
ORDER BY doubt
