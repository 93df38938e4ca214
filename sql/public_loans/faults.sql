-- Grain: a fault that the reader cannot see in one cell; the first $shown, with the count of all.
-- Key: source_file, source_line, field.
WITH
-- The windows below see only the loans that are in doubt.
repeated AS (
    SELECT loan_key
    FROM records
    WHERE has_terms
    GROUP BY loan_key
    -- A later month may correct the original balance, but two loans under one number have months in common.
    HAVING count(*) FILTER (NOT has_month) > 1
        OR (min(amount) != max(amount) AND sum(records) FILTER (has_month) > date_diff('month', min(period), max(period)) + 1)
),

contradicted AS (
    SELECT loan_key, period
    FROM records
    WHERE has_month
    GROUP BY ALL
    HAVING min(hash(upb, rate, zero_balance_code)) != max(hash(upb, rate, zero_balance_code))
),

faults AS (
    SELECT source_file, source_line, 'loan_id' AS field, loan_id AS value, 'must be at most 20 letters and digits' AS cause,
        'import-04' AS rule
    FROM records
    WHERE NOT regexp_full_match(loan_id, '[A-Za-z0-9]{1,20}')
    UNION ALL
    SELECT source_file, source_line, 'period', NULL, 'a monthly record needs its month', 'import-05'
    FROM records
    WHERE has_month AND period IS NULL
    UNION ALL
    SELECT
        source_file, source_line, 'loan_id', loan_id,
        if(has_month, 'repeats an earlier loan, which has another original balance in the same months', 'repeats an earlier loan'),
        'import-06'
    FROM records
    SEMI JOIN repeated USING (loan_key)
    WHERE has_terms
    WINDOW own AS (PARTITION BY loan_key ORDER BY source_file, source_line)
    QUALIFY if(has_month, amount != first(amount IGNORE NULLS) OVER own, row_number() OVER own > 1)
    UNION ALL
    SELECT source_file, source_line, 'loan_id', loan_id, 'has another record for this month, which differs', 'import-06'
    FROM records
    SEMI JOIN contradicted USING (loan_key, period)
    QUALIFY row_number() OVER (PARTITION BY loan_key, period ORDER BY source_file, source_line) > 1
)

SELECT source_file, cause, source_line, field, value, rule, count(*) OVER () AS total
FROM faults
ORDER BY source_file, source_line, field, cause DESC
LIMIT $shown
