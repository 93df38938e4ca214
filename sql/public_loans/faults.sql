-- Grain: a fault that the reader cannot see in one cell; the first $shown, with the count of all.
-- Key: source_file, source_line, field.
WITH dates AS (
    UNPIVOT (SELECT source_file, source_line, originated, first_payment, acquired, period FROM records)
    ON originated, first_payment, acquired, period INTO NAME field VALUE spelling
),

faults AS (
    SELECT source_file, source_line, field, spelling AS value, 'is not a date in this layout''s form' AS cause
    FROM dates
    SEMI JOIN (SELECT spelling FROM months WHERE month IS NULL) USING (spelling)
    UNION ALL
    SELECT source_file, source_line, 'period', NULL, 'a monthly record needs its month'
    FROM records
    WHERE has_month AND period IS NULL
    UNION ALL
    SELECT source_file, source_line, 'loan_id', loan_id, 'must be at most 20 letters and digits'
    FROM records
    WHERE NOT regexp_full_match(loan_id, '[A-Za-z0-9]{1,20}')
    UNION ALL
    SELECT source_file, source_line, 'loan_id', loan_id, 'repeats an earlier loan'
    FROM records
    WHERE has_terms AND NOT has_month
    QUALIFY row_number() OVER (PARTITION BY loan_id ORDER BY source_file, source_line) > 1
)

SELECT source_file, cause, source_line, field, value, count(*) OVER () AS total
FROM faults
ORDER BY source_file, source_line, field
LIMIT $shown
