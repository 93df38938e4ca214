-- Grain: a loan as it stands on $reporting_date, with why it is left out of each output, if it is.
-- Key: loan_id. Rates and ratios are published in hundredths or whole, as $unit says.
CREATE TABLE loans AS
WITH terms AS (
    -- A combined file repeats the terms in each month; a removed loan's last record leaves some blank.
    SELECT
        loan_id,
        max(COLUMNS([
            'amount', 'rate_orig', 'term', 'originated', 'first_payment', 'acquired', 'ltv', 'coverage',
            'state', 'guarantee'
        ])),
        max(regexp_replace(upper(COLUMNS(['occupancy', 'rate_type', 'interest_only'])), '\.0*$', '')) AS '\0'
    FROM records
    WHERE has_terms
    GROUP BY loan_id
),

dated AS (
    SELECT
        terms.* EXCLUDE (originated, first_payment, acquired),
        CASE
            WHEN terms.acquired IS NULL THEN coalesce(note.month, payment.month - INTERVAL 2 MONTH)
            WHEN note.month < bought.month THEN note.month + INTERVAL 11 MONTH
            ELSE note.month + INTERVAL 6 MONTH
        END::DATE AS origination_date,
        coalesce(payment.month, origination_date + INTERVAL 2 MONTH)::DATE AS first_payment_date,
        coalesce(bought.month + INTERVAL 6 MONTH, payment.month)::DATE AS acquisition_date,
        latest
    FROM terms
    LEFT JOIN months AS note ON note.spelling = terms.originated
    LEFT JOIN months AS payment ON payment.spelling = terms.first_payment
    LEFT JOIN months AS bought ON bought.spelling = terms.acquired
    LEFT JOIN latest_reports USING (loan_id)
),

current AS (
    SELECT
        dated.* REPLACE (
            round(rate_orig / $unit, 9) AS rate_orig,
            round(nullif(ltv, 999) / $unit, 9) AS ltv,
            round(coverage / $unit, 9) AS coverage
        ),
        greatest(date_diff('month', first_payment_date, $reporting_date) + 1, 0) AS age,  -- 3.6.3.3.1[c]
        -- Fannie Mae withholds a balance for six months, as a blank or a zero.
        CASE WHEN latest.month = date_trunc('month', $reporting_date) THEN nullif(latest.upb, 0) END
            AS reported_upb,
        round(latest.rate / $unit, 9) AS reported_rate
    FROM dated
)

SELECT
    *,
    CASE WHEN acquisition_date > $last_day THEN 'acquired after the second month of the quarter' END
        AS not_filed_because,
    CASE
        WHEN origination_date IS NULL OR acquisition_date IS NULL THEN 'a date is missing'
        WHEN greatest(origination_date, acquisition_date) > $reporting_date THEN 'acquired after the quarter'
        WHEN latest.code IS NOT NULL THEN 'repaid or removed by the end of the quarter'
        WHEN coalesce(rate_type, '') NOT IN ('FRM', '1', '01') OR interest_only = 'Y' OR guarantee > 3
            THEN 'not a level-payment fixed-rate loan'
        WHEN NOT coalesce(amount > 0 AND rate_orig > 0 AND term BETWEEN 1 AND 600, false)
            THEN 'the amount, rate or term is missing'
        WHEN NOT coalesce(ltv > 0 AND ltv <= 3, false) THEN 'the LTV is missing or above 300 percent'
        WHEN state IS NULL THEN 'the state is missing or unknown'
        WHEN age >= term THEN 'past its original maturity'
    END AS not_on_tape_because
FROM current
