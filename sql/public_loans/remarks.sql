-- Grain: one row, counting the loans of which the files say something that needs a word.
WITH restated AS (
    SELECT loan_key
    FROM records
    WHERE has_terms AND has_month
    GROUP BY loan_key
    HAVING list_bool_or([
        min(nullif(amount, 0)) < max(amount), min(nullif(rate_orig, 0)) < max(rate_orig), min(nullif(term, 0)) < max(term),
        min(nullif(ltv, 0)) < max(ltv), min(coverage) < max(coverage), min(state) < max(state),
        min(occupancy) < max(occupancy), min(rate_type) < max(rate_type), min(originated) < max(originated),
        min(first_payment) < max(first_payment)
    ])
)

SELECT
    count(*) AS loans,
    (SELECT count(*) FROM restated) AS restated,
    (SELECT count(*) FROM balloons) AS balloons,
    count(*) FILTER (coverage > 0) AS insured,
    count(*) FILTER (insurance_ended AND coverage > 0) AS insurance_ended,
    count(*) FILTER (ltv > 0.8 AND purpose = 'purchase' AND coverage IS NULL AND NOT coverage_unknown) AS uninsured
FROM originations
