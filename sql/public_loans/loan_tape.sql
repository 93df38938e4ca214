-- Grain: a loan of the tape. A balance that is not reported is the scheduled one.
-- Key: loan_id.
WITH priced AS (
    SELECT
        *,
        amount * (rate_orig / 12) / (1 - (1 + rate_orig / 12) ^ -term) AS note_payment,
        coalesce(reported_upb, note_payment * (1 - (1 + rate_orig / 12) ^ (age - term)) / (rate_orig / 12))
            AS upb,
        CASE WHEN reported_upb > 0 AND reported_rate > 0 THEN reported_rate ELSE rate_orig END AS rate,
        coalesce(guarantee > 0, false) AS government,
        CASE WHEN government THEN 1 WHEN coverage > 0 AND coverage <= 1 THEN coverage END AS loan_coverage
    FROM loans
    WHERE not_on_tape_because IS NULL
)

SELECT
    loan_id,
    'single_family' AS business,
    $portfolio AS portfolio,
    government,
    CASE WHEN term <= 180 THEN 'frm15' WHEN term <= 240 THEN 'frm20' WHEN term <= 360 THEN 'frm30' ELSE 'other' END
        AS product,
    state,
    origination_date,
    coalesce(occupancy IN ('I', '3'), false) AS investor,
    amount AS upb_orig,
    round(upb, 2) AS upb,
    -- A loan whose rate was modified repays its balance by the original maturity.
    round(if(rate = rate_orig, note_payment, upb * (rate / 12) / (1 - (1 + rate / 12) ^ (age - term))), 2)
        AS payment,
    rate,
    rate_orig,
    term AS amortizing_term,
    term - age AS remaining_term,
    age,
    ltv AS ltv_orig,
    $guarantee_fee::DOUBLE AS guarantee_fee,
    $servicing_fee::DOUBLE AS servicing_fee,
    CASE WHEN government THEN 'government' WHEN loan_coverage > 0 THEN $insurer_rating END AS loan_rating,
    loan_coverage
FROM priced
ORDER BY loan_id
