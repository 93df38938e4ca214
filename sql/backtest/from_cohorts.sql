-- Grain: a cohort, as one loan with its means that stands for loan_count, first paying in mid-quarter.
-- Key: loan_key.
CREATE TABLE source AS
SELECT
    format('{:012d}', row_number() OVER ()) AS loan_key,
    ltrim(loan_key, '0') AS loan_id,
    vintage, first_payment_date::DATE AS first_payment_date, state, division, product,
    loan_count AS weight,
    mean_amount AS amount,
    rate AS rate_orig,
    floor(term + 0.5)::INTEGER AS term,
    ltv, investor_fraction, relative_loan_size,
    CASE WHEN insurance > 0 THEN $insurer_rating END AS insurer_rating,
    nullif(insurance, 0) AS coverage
FROM cohorts
