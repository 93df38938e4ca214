-- Grain: a loan that is taken for a balloon, if its publisher leaves them $unflagged, as Freddie Mac does.
-- Key: loan_key. Its balance falls as a 30-year loan's. Where no record can tell, a term of 5 or 7 years does.
CREATE TABLE balloons AS
WITH short AS (
    SELECT loan_key, amount, rate_orig, term, first_payment
    FROM records
    WHERE $unflagged AND has_terms AND upper(rate_type) = 'FRM' AND term <= 180 AND rate_orig > 0
        AND upper(interest_only) IS DISTINCT FROM 'Y'
),

-- A modified loan tells nothing of its note.
seen AS (
    SELECT
        loan_key,
        upb,
        date_diff('month', short.first_payment, period) + 1 AS age,
        age - try_cast(status AS INTEGER) AS paid,
        paid_down(short.amount, rate, level_payment(short.amount, rate, short.term), paid) AS own_upb,
        paid_down(short.amount, rate, level_payment(short.amount, rate, 360), paid) AS slow_upb
    FROM (FROM short GROUP BY ALL) AS short
    JOIN records USING (loan_key)
    WHERE upb > 0 AND abs(rate - short.rate_orig) < 1e-6 AND abs(age + remaining - short.term) <= 2
        AND coalesce(deferred, 0) = 0 AND coalesce(upper(modified), '') NOT IN ('Y', 'P')
),

-- Original and early balances are rounded to $1,000.
told AS (
    SELECT loan_key, bool_or(upb BETWEEN (own_upb + slow_upb) / 2 AND slow_upb + 2000) AS is_slow
    FROM seen
    WHERE slow_upb - own_upb > 4000 AND paid >= 6
    GROUP BY loan_key
)

SELECT DISTINCT loan_key, true AS unflagged_balloon
FROM short
LEFT JOIN told USING (loan_key)
WHERE coalesce(is_slow, term IN (60, 84))
