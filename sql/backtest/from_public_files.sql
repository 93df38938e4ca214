-- Grain: a loan of the public files, in the columns of `loans`. Ages count from 1 at the first payment.
-- Key: loan_key.
CREATE TABLE source AS
WITH aged AS (
    SELECT
        *,
        date_diff('month', first_payment_date, first_month) + 1 AS first_age,
        date_diff('month', first_payment_date, last_month) + 1 AS last_age,
        greatest(coalesce(date_diff('month', first_payment_date, event_month) + 1, last_age + 1), 1) AS event_age,
        event IS NULL AND last_age < term AS still_open
    FROM originations
    LEFT JOIN histories USING (loan_key)
),

sizes AS (
    SELECT year(origination_date) AS year, state, avg(amount) AS average_amount
    FROM originations
    WHERE unusable_because IS NULL
    GROUP BY ALL
),

-- Loans that began together are seen for as long as any of them is reported, unless all have ended.
cohorts AS (
    SELECT first_payment_date, if(bool_or(still_open), max(last_age), NULL) AS cohort_months
    FROM aged
    GROUP BY first_payment_date
),

files AS (
    SELECT if(max(last_month) FILTER (still_open) = max(last_month), max(last_month), NULL) AS files_end FROM aged
)

SELECT
    coalesce(unusable_because, if($monthly AND records IS NULL, 'no monthly record', NULL)) AS left_out_because,
    loan_key, loan_id, origination_date,
    year(origination_date) AS vintage,
    first_payment_date, aged.state, product, government, amount, rate_orig, term, amortizing_term, ltv,
    investor::DOUBLE AS investor_fraction,
    amount / average_amount AS relative_loan_size,
    insurer_rating, coverage, interest_only_months,
    "index", lookback, margin, initial_rate_period, rate_reset_period, rate_reset_limit, rate_max,
    least(cohort_months, date_diff('month', first_payment_date, files_end) + 1) AS months_seen,
    first_age,
    CASE
        WHEN event = 'repaid' THEN if(event_age >= term, 'matured', 'prepayment')
        WHEN still_open AND last_age < months_seen THEN 'removed'
        ELSE event
    END AS event,
    event_age,
    upb_lost, net_loss,
    COLUMNS('^(credit_score|dti|cltv|purpose|seller|label_\d+)$')
FROM aged
CROSS JOIN files
LEFT JOIN cohorts USING (first_payment_date)
LEFT JOIN sizes ON sizes.state = aged.state AND sizes.year = year(origination_date)
