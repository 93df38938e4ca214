-- Grain: a row of `source`, as a new sold loan group of one, with what became of it.
-- Key: loan_group_id. `start` is the month before the first payment, counted from January 1970.
CREATE VIEW loans AS
WITH optional AS (
    SELECT
        NULL::VARCHAR AS left_out_because, NULL::DOUBLE AS weight, NULL::VARCHAR AS division,
        NULL::BOOLEAN AS government, NULL::INTEGER AS amortizing_term, NULL::INTEGER AS interest_only_months,
        NULL::VARCHAR AS "index", NULL::INTEGER AS months_seen, NULL::INTEGER AS first_age, NULL::VARCHAR AS event,
        NULL::INTEGER AS event_age, NULL::DOUBLE AS upb_lost, NULL::DOUBLE AS net_loss
    WHERE false
),

filled AS (
    SELECT * REPLACE (
        coalesce(weight, 1) AS weight,
        coalesce(amortizing_term, term) AS amortizing_term,
        coalesce(interest_only_months, 0) AS interest_only_months
    )
    FROM (FROM classed UNION ALL BY NAME FROM optional)
)

SELECT
    filled.* EXCLUDE (loan_key, first_payment_date, state, division, amount, term, ltv, insurer_rating, coverage),
    loan_key AS loan_group_id,
    date_diff('month', DATE '1970-01-01', first_payment_date) - 1 AS start,
    coalesce(state::VARCHAR, 'DV_' || division) AS place,
    coalesce(hpi_places.hpi_place, 'DV_' || division, 'USA') AS hpi_place,
    'single_family' AS business,
    'sold' AS portfolio,
    amount AS upb_orig,
    amount AS upb,
    rate_orig AS rate,
    amount * rate / 12 / if(interest_only_months > 0, 1, 1 - (1 + rate / 12) ^ -amortizing_term) AS payment,
    term AS remaining_term,
    ltv AS ltv_orig,
    insurer_rating AS loan_rating,
    coverage AS loan_coverage
FROM filled
LEFT JOIN hpi_places USING (state)
