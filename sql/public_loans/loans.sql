-- Grain: a loan as it stands on $reporting_date, with why it is left out of each output, if it is.
-- Key: loan_key. A loan starts from its latest record, and pays as scheduled from then on.
CREATE OR REPLACE TABLE loans AS
WITH reported AS (
    SELECT
        *,
        greatest(date_diff('month', first_payment_date, $reporting_date) + 1, 0) AS age,  -- 3.6.3.3.1[c]
        greatest(date_diff('month', first_payment_date, coalesce(period, $reporting_date)) + 1, 0) AS age_then,
        least(coalesce(reported_term, term - age_then), 600) AS term_then,
        coalesce(reported_rate, rate_orig) AS rate,
        level_payment(amount, rate_orig, amortizing_term - interest_only_months) AS note_payment,
        coalesce(reported_upb, paid_down(amount, rate_orig, note_payment, age_then - interest_only_months))
            AS upb_then,
        if(deferred < upb_then, deferred, 0) AS idle_upb,
        -- The publishers' counts of months to maturity can differ from the rule's by one.
        coalesce(modified, false) OR rate != rate_orig OR abs(age_then + term_then - term) > 1 AS recast
    FROM originations
    LEFT JOIN latest_reports USING (loan_key)
),

current AS (
    SELECT
        *,
        if(recast, age_then + term_then + amortizing_term - term, amortizing_term) AS current_amortizing_term,
        greatest(age_then, interest_only_months) AS amortizes_after,
        CASE
            WHEN recast OR interest_only_months > 0
                THEN level_payment(upb_then - idle_upb, rate, current_amortizing_term - amortizes_after)
            ELSE note_payment
        END AS full_payment,
        idle_upb + paid_down(upb_then - idle_upb, rate, full_payment, age - amortizes_after) AS upb,
        if(age < interest_only_months, (upb - idle_upb) * rate / 12, full_payment) AS payment,
        term_then - (age - age_then) AS remaining_term
    FROM reported
)

SELECT
    *,
    CASE WHEN acquisition_date > $last_day THEN 'acquired after the second month of the quarter' END
        AS not_filed_because,
    CASE
        WHEN greatest(origination_date, acquisition_date) > $reporting_date THEN 'acquired after the quarter'
        WHEN removed THEN 'repaid or removed by the end of the quarter'
        WHEN unusable_because IS NOT NULL THEN unusable_because
        WHEN remaining_term < 1 THEN 'past its original maturity'
        WHEN upb < 0.01 THEN 'repaid or removed by the end of the quarter'
    END AS not_on_tape_because
FROM current
