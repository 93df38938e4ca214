-- Grain: a record that gives again what an earlier one gave. `repeated_loans` has those of a loan's terms, and
-- `contradicted_months` those of a month with other figures. Both are empty for sound files.
-- Key: source_file, source_line. The windows see only the loans that are in doubt.
CREATE TABLE repeated_loans AS
WITH repeated AS (
    SELECT loan_key
    FROM records
    WHERE has_terms
    GROUP BY loan_key
    -- A later month may correct the original balance, but two loans under one number have months in common.
    HAVING count(*) FILTER (NOT has_month) > 1
        OR (min(amount) != max(amount) AND sum(records) FILTER (has_month) > date_diff('month', min(period), max(period)) + 1)
)

SELECT source_file, source_line, loan_id, has_month
FROM records
SEMI JOIN repeated USING (loan_key)
WHERE has_terms
WINDOW own AS (PARTITION BY loan_key ORDER BY source_file, source_line)
QUALIFY if(has_month, amount != first(amount IGNORE NULLS) OVER own, row_number() OVER own > 1);

CREATE TABLE contradicted_months AS
WITH contradicted AS (
    SELECT loan_key, period
    FROM records
    WHERE has_month
    GROUP BY ALL
    HAVING min(hash(upb, rate, zero_balance_code)) != max(hash(upb, rate, zero_balance_code))
)

SELECT source_file, source_line, loan_id
FROM records
SEMI JOIN contradicted USING (loan_key, period)
QUALIFY row_number() OVER (PARTITION BY loan_key, period ORDER BY source_file, source_line) > 1
