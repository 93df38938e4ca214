-- Grain: a loan that has monthly records, with its latest up to $reporting_date.
-- Key: loan_key.
CREATE OR REPLACE TABLE latest_reports AS
WITH spans AS (
    SELECT
        loan_key,
        sum(records) AS records,
        coalesce(sum(records) FILTER (period > $reporting_date), 0) AS later_records,
        max(period) FILTER (period <= $reporting_date) AS period,
        bool_or(zero_balance_code > 0) FILTER (period <= $reporting_date) AS removed
    FROM records
    WHERE has_month
    GROUP BY loan_key
),

latest AS (
    SELECT
        loan_key,
        -- Fannie Mae withholds a balance for six months, as a blank or a zero.
        nullif(max(upb), 0) AS reported_upb,
        max(coalesce(deferred, 0) + coalesce(payments_deferred, 0)) AS deferred,
        nullif(round(max(rate), 7), 0) AS reported_rate,
        max(coalesce(if(remaining <= 600, remaining, NULL), date_diff('month', period, maturity))) AS reported_term,
        bool_or(upper(modified) IN ('Y', 'P')) AS modified,
        bool_or(upper(insurance_cancelled) = 'Y') AS insurance_cancelled,
        max(if(property_acquired, 99, try_cast(status AS INTEGER))) AS months_delinquent,
        bool_or(property_acquired) AS property_acquired
    FROM records
    SEMI JOIN spans USING (loan_key, period)
    GROUP BY loan_key
)

SELECT * FROM spans LEFT JOIN latest USING (loan_key)
