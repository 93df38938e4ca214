-- Grain: a loan that has monthly records, with its latest up to $reporting_date.
-- Key: loan_id.
CREATE TABLE latest_reports AS
SELECT
    loan_id,
    count(*) AS records,
    count(*) FILTER (month > $reporting_date) AS later_records,
    max((month, zero_balance_code, upb, rate)::STRUCT(month DATE, code VARCHAR, upb DOUBLE, rate DOUBLE))
        FILTER (month <= $reporting_date) AS latest
FROM records
JOIN months ON months.spelling = records.period
GROUP BY loan_id
