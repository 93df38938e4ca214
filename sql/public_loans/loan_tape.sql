-- Grain: a loan of the tape.
-- Key: loan_id.
SELECT
    loan_id,
    'single_family' AS business,
    $portfolio AS portfolio,
    government,
    product,
    state,
    origination_date,
    investor,
    amount AS upb_orig,
    round(upb, 2) AS upb,
    round(payment, 2) AS payment,
    rate,
    rate_orig,
    least(current_amortizing_term, 999) AS amortizing_term,
    remaining_term,
    age,
    ltv AS ltv_orig,
    $guarantee_fee::DOUBLE AS guarantee_fee,
    servicing_fee,
    CASE WHEN government OR insurance_cancelled IS NOT true THEN insurer_rating END AS loan_rating,
    CASE WHEN loan_rating IS NOT NULL THEN coverage END AS loan_coverage,
    greatest(interest_only_months - age, 0) AS interest_only_months,
    "index", lookback, margin, initial_rate_period, rate_reset_period, rate_reset_limit, rate_max,
    credit_score::INTEGER AS credit_score, dti, cltv, purpose, months_delinquent, COLUMNS('^(seller|label_\d+)$')
FROM loans
WHERE not_on_tape_because IS NULL
ORDER BY loan_id
