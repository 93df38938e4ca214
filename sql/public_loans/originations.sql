-- Grain: a loan as it was made, with why the rule's models cannot take it, if they cannot.
-- Key: loan_key. The parameters stand in for the terms that a file does not give.
CREATE TABLE originations AS
WITH dated AS (SELECT *, coalesce(period, DATE '0001-01-01') AS reported FROM records WHERE has_terms),

-- A combined file repeats the terms in each month, and may correct them. A removed loan's last record leaves some blank.
terms AS (
    SELECT
        loan_key,
        min(loan_id) AS loan_id,
        arg_max(nullif(COLUMNS('^(amount|rate_orig|term|ltv)$'), 0), reported) AS '\0',
        arg_max(COLUMNS([
            'amortizing_term', 'originated', 'first_payment', 'acquired', 'state', 'guarantee',
            'arm_margin', 'arm_fixed_months', 'arm_reset_months', 'arm_reset_cap', 'arm_life_cap'
        ]), reported),
        arg_max(COLUMNS('^(credit_score|dti|cltv|purpose|seller|label_\d+)$'), reported),
        -- No insurance is a blank too, so it is taken for a correction only with one of the LTV to 80% or less.
        CASE
            WHEN arg_max(nullif(dated.ltv, 0), reported) < least(arg_max(dated.ltv, reported) FILTER (dated.coverage > 0), 0.805)
                AND max(reported) FILTER (dated.coverage > 0) < max(reported) THEN NULL
            ELSE arg_max(dated.coverage, reported)
        END AS coverage,
        arg_max(upper(arm_index), reported) AS arm_index,
        arg_max(upper(occupancy) IN ('I', '3', '03', '3.0'), reported) AS investor,
        -- The flag may turn to N when the loan begins to amortize.
        bool_or(upper(interest_only) = 'Y') AS interest_only,
        bool_or(upper(insurance_ended) = 'Y') AS insurance_ended,
        arg_max(coalesce(try_cast(rate_type AS DOUBLE)::INTEGER::VARCHAR, upper(rate_type)), reported) AS rate_type,
        coalesce(
            arg_max(amortizes_from, reported),
            max(period + to_months(months_to_amortization::INTEGER)) FILTER (months_to_amortization BETWEEN 1 AND 600)
        ) AS amortizes_from
    FROM dated
    GROUP BY loan_key
),

numbered AS (
    SELECT
        *,
        -- Freddie Mac gives no note date, but its loan numbers begin with the year and quarter.
        try_strptime(nullif(regexp_extract(loan_key, '^[A-Z]1?(\d\d)Q[1-4]', 1), ''), '%y')::DATE AS numbered_year,
        date_diff('month', numbered_year, first_payment)
            - 3 * (try_cast(regexp_extract(loan_key, 'Q([1-4])', 1) AS INTEGER) - 1) AS months_after_number
    FROM terms
    LEFT JOIN balloons USING (loan_key)
),

decoded AS (
    SELECT
        *,
        CASE
            WHEN originated IS NULL AND months_after_number BETWEEN 0 AND 8
                THEN least(greatest(first_payment - INTERVAL 2 MONTH, numbered_year), numbered_year + INTERVAL 11 MONTH)
            WHEN acquired IS NULL THEN coalesce(originated, first_payment - INTERVAL 2 MONTH)
            WHEN originated < acquired THEN originated + INTERVAL 11 MONTH
            ELSE originated + INTERVAL 6 MONTH
        END::DATE AS origination_date,
        coalesce(first_payment, origination_date + INTERVAL 2 MONTH)::DATE AS first_payment_date,
        rate_type IN ('ARM', '2') AS adjustable,
        rate_type = '3' OR unflagged_balloon AS balloon,
        CASE
            WHEN NOT adjustable THEN NULL
            WHEN regexp_matches(arm_index, '^0?[12](\.0)?$|COFI|COST OF FUNDS') THEN 'cofi'
            WHEN regexp_matches(arm_index, 'LIBOR') AND regexp_matches(arm_index, '\b(6|SIX)\W*M') THEN 'libor_6m'
            WHEN regexp_matches(arm_index, 'LIBOR') AND regexp_matches(arm_index, '\b(1|ONE)\W*M') THEN 'libor_1m'
            WHEN regexp_matches(arm_index, '^0?3(\.0)?$|LIBOR') THEN 'libor_12m'
            WHEN regexp_matches(arm_index, '^0?4(\.0)?$|CMT|TREAS') THEN 'cmt_1y'
            WHEN regexp_matches(arm_index, 'SOFR') THEN 'fed_funds_on'
        END AS known_index,
        -- As a decimal or in percent; 99999 is none.
        CASE WHEN arm_margin BETWEEN 0 AND 0.2 THEN arm_margin WHEN arm_margin BETWEEN 0.2 AND 20 THEN arm_margin / 100 END
            AS known_margin,
        CASE WHEN arm_fixed_months BETWEEN 1 AND 600 THEN arm_fixed_months END AS known_fixed_months,
        CASE WHEN arm_reset_months BETWEEN 1 AND 600 THEN arm_reset_months END AS known_reset_months,
        CASE WHEN arm_reset_cap > 0 AND arm_reset_cap <= 30 THEN arm_reset_cap / 100 END AS known_reset_cap,
        CASE WHEN arm_life_cap > 0 AND arm_life_cap <= 30 THEN arm_life_cap / 100 END AS known_life_cap
    FROM numbered
)

SELECT
    loan_key,
    -- FHFA's numbers begin again each year, so among several years a loan goes by its year and number.
    if((SELECT min(acquired) < max(acquired) FROM records), loan_key, loan_id) AS loan_id,
    amount, term, state, origination_date, first_payment_date, insurance_ended,
    CASE
        WHEN credit_score BETWEEN 300 AND 850 THEN credit_score
        -- FHFA gives one of five ranges. Each stands as the score at its edge.
        WHEN acquired IS NOT NULL AND credit_score BETWEEN 1 AND 5 THEN [619, 620, 660, 700, 760][credit_score::INTEGER]
    END AS credit_score,
    CASE WHEN dti > 0 AND dti <= 1 THEN round(dti, 9) END AS dti,
    CASE WHEN cltv > 0 AND cltv <= 3 THEN round(cltv, 9) END AS cltv,
    CASE regexp_replace(upper(purpose), '^0|\.0$', '', 'g')
        WHEN 'P' THEN 'purchase' WHEN '1' THEN 'purchase'
        WHEN 'C' THEN 'cash-out refinance' WHEN '6' THEN 'cash-out refinance'
        WHEN 'N' THEN 'refinance' WHEN 'R' THEN 'refinance' WHEN 'U' THEN 'refinance' WHEN '2' THEN 'refinance'
        WHEN '3' THEN 'second mortgage' WHEN '4' THEN 'construction' WHEN '5' THEN 'rehabilitation'
    END AS purpose,
    COLUMNS('^(seller|label_\d+)$'),
    coalesce(acquired + INTERVAL 6 MONTH, first_payment)::DATE AS acquisition_date,
    round(rate_orig, 7) AS rate_orig,
    round(ltv, 6) AS ltv,
    CASE
        WHEN unflagged_balloon THEN 360
        WHEN balloon AND amortizing_term BETWEEN term AND 600 THEN amortizing_term::INTEGER
        ELSE term
    END AS amortizing_term,
    CASE
        WHEN adjustable THEN 'arm'
        WHEN balloon THEN 'balloon' || CASE WHEN term <= 60 THEN 5 WHEN term <= 84 THEN 7 WHEN term <= 120 THEN 10 ELSE 15 END
        WHEN term <= 180 THEN 'frm15'
        WHEN term <= 240 THEN 'frm20'
        WHEN term <= 360 THEN 'frm30'
        ELSE 'other'
    END AS product,
    coalesce(investor, false) AS investor,
    coalesce(guarantee > 0, false) AS government,
    CASE WHEN guarantee > 0 THEN 1 WHEN coverage > 0 AND coverage <= 1 THEN round(coverage, 9) END AS coverage,
    CASE WHEN guarantee > 0 THEN 'government' WHEN decoded.coverage > 0 AND decoded.coverage <= 1 THEN $insurer_rating END
        AS insurer_rating,
    $servicing_fee::DOUBLE AS servicing_fee,
    coalesce(decoded.coverage > 1, false) AS coverage_unknown,
    CASE
        WHEN interest_only THEN least(
            greatest(coalesce(date_diff('month', first_payment_date, amortizes_from), $interest_only_months), 0), term
        )
        ELSE 0
    END::INTEGER AS interest_only_months,
    coalesce(interest_only AND amortizes_from IS NULL, false) AS interest_only_assumed,
    CASE WHEN adjustable THEN coalesce(known_index, $arm_index) END AS "index",
    CASE WHEN adjustable THEN 1 END AS lookback,
    CASE WHEN adjustable THEN coalesce(known_margin, $arm_margin) END AS margin,
    CASE WHEN adjustable THEN coalesce(known_fixed_months, $arm_fixed_months) END AS initial_rate_period,
    CASE WHEN adjustable THEN coalesce(known_reset_months, $arm_reset_months) END AS rate_reset_period,
    CASE WHEN adjustable THEN coalesce(known_reset_cap, $arm_reset_cap) END AS rate_reset_limit,
    CASE WHEN adjustable THEN round(decoded.rate_orig + coalesce(known_life_cap, $arm_life_cap), 9) END AS rate_max,
    adjustable AND (
        known_index IS NULL
        OR known_margin + known_fixed_months + known_reset_months + known_reset_cap + known_life_cap IS NULL
    ) AS arm_assumed,
    CASE
        WHEN origination_date IS NULL OR acquisition_date IS NULL THEN 'a date is missing'
        WHEN coalesce(rate_type, '') NOT IN ('FRM', 'ARM', '1', '2', '3') OR guarantee > 3
            THEN 'not a fixed-rate, adjustable or balloon loan'
        WHEN NOT coalesce(amount > 0 AND decoded.rate_orig > 0 AND term BETWEEN 1 AND 600, false)
            THEN 'the amount, rate or term is missing'
        WHEN NOT coalesce(decoded.ltv > 0 AND decoded.ltv <= 3, false) THEN 'the LTV is missing or above 300 percent'
        WHEN state IS NULL THEN 'the state is missing or unknown'
    END AS unusable_because
FROM decoded
