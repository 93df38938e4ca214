-- Grain: a loan of a tape, as it was made. It first paid two months after its note.
-- Key: loan_key.
CREATE TABLE source AS
SELECT
    CASE
        WHEN business != 'single_family' THEN 'not single family'
        WHEN neg_am_cap IS NOT NULL OR payment_reset_limit IS NOT NULL THEN 'has limits on its payment'
        WHEN NOT upb_orig > 0 OR NOT coalesce(tape.rate_orig, rate) > 0 THEN 'the amount, rate or term is missing'
    END AS left_out_because,
    loan_id AS loan_key,
    loan_id,
    origination_date::DATE AS origination_date,
    year(origination_date) AS vintage,
    (date_trunc('month', origination_date) + INTERVAL 2 MONTH)::DATE AS first_payment_date,
    state, product, government, weight,
    upb_orig AS amount,
    coalesce(tape.rate_orig, rate) AS rate_orig,
    least(round(age + remaining_term), 600)::INTEGER AS term,
    round(amortizing_term)::INTEGER AS amortizing_term,
    ltv_orig AS ltv,
    investor::DOUBLE AS investor_fraction,
    upb_orig * sum(weight) OVER peers / sum(upb_orig * weight) OVER peers AS relative_loan_size,
    loan_rating AS insurer_rating,
    loan_coverage AS coverage,
    if(interest_only_months > 0, round(age + interest_only_months), 0)::INTEGER AS interest_only_months,
    "index", lookback, margin, initial_rate_period, rate_reset_period, rate_reset_limit, rate_max, rate_min,
    COLUMNS('^(credit_score|dti|cltv|purpose|seller|label_\d+)$')
FROM tape
WINDOW peers AS (PARTITION BY business, state, year(origination_date))
