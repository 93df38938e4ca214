-- Grain: a row of `source`, with what the table of outcomes says became of it. Ages count from 1 at the first payment.
-- Key: loan_key.
CREATE OR REPLACE TABLE source AS
WITH aged AS (
    SELECT
        COLUMNS(lambda name: name NOT IN ('months_seen', 'first_age', 'event', 'event_age', 'upb_lost', 'net_loss')),
        year(first_payment_date - INTERVAL 2 MONTH) AS cohort,
        date_diff('month', first_payment_date, "date") + 1 AS last_age,
        outcome = 'open' AND last_age < term AS still_open
    FROM source
    LEFT JOIN (SELECT loan_key, outcome, "date", balance, loss FROM matched) USING (loan_key)
),

-- How far a loan is followed must not depend on its own fate, so the open loans of its year decide: to the date by which
-- nine in ten were last seen, and to no age that none of them reached. A year with none open takes the whole table's date.
cohorts AS (
    SELECT
        cohort,
        quantile_disc("date", 0.9) AS last_date,
        if(min("date") < date_trunc('month', last_date), max(last_age), NULL) AS oldest
    FROM aged
    WHERE still_open
    GROUP BY cohort
),

whole AS (SELECT max(last_date) AS table_end FROM cohorts)

SELECT
    aged.* EXCLUDE (cohort, last_age, still_open, outcome, "date", balance, loss) REPLACE (
        coalesce(left_out_because, if(outcome IS NULL, $no_outcome, NULL)) AS left_out_because
    ),
    least(date_diff('month', first_payment_date, coalesce(last_date, table_end)) + 1, oldest) AS months_seen,
    1 AS first_age,
    CASE
        WHEN outcome = 'prepaid' THEN if(last_age >= term, 'matured', 'prepayment')
        WHEN outcome = 'open' THEN if(still_open AND last_age < months_seen, 'lost', NULL)
        ELSE outcome
    END AS event,
    greatest(last_age + (outcome = 'open')::INTEGER, 1) AS event_age,
    if(outcome = 'default' AND balance > 0 AND loss IS NOT NULL, balance, NULL) AS upb_lost,
    if(upb_lost IS NOT NULL, loss, NULL) AS net_loss
FROM aged
CROSS JOIN whole
LEFT JOIN cohorts USING (cohort)
