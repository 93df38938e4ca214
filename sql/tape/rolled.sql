-- Grain: a loan of the tape as it would stand on $reporting_date, which is $months later or earlier, had it
-- paid its present payment at its present rate. A loan not yet made, or past its maturity, is left out.
-- Key: loan_id.
WITH rolled AS (
    SELECT
        *,
        if(rate > 0, ((1 + rate / 12) ^ $months - 1) / (rate / 12), $months) AS annuity,
        least(upb - (payment - upb * rate / 12) * annuity, greatest(upb, upb_orig)) AS rolled_upb
    FROM tape
    WHERE upb > 0 AND remaining_term - $months >= 1
        AND coalesce(origination_date <= $reporting_date, age + $months >= 0)
)

SELECT
    * EXCLUDE (annuity, rolled_upb, source_file, source_line) REPLACE (
        round(rolled_upb, 2) AS upb,
        greatest(age + $months, 0) AS age,
        remaining_term - greatest($months, -age) AS remaining_term,
        if(interest_only_months > 0, greatest(interest_only_months - greatest($months, -age), 0), interest_only_months)
            AS interest_only_months,
        if(prepayment_penalty_end > 0, greatest(prepayment_penalty_end - $months, 0), prepayment_penalty_end)
            AS prepayment_penalty_end,
        NULL::INTEGER AS months_delinquent
    )
FROM rolled
WHERE rolled_upb >= 0.01
