-- Grain: a fault that only the quarter or another file reveals; the first $shown, with the count of all.
-- Key: source_file, source_line, field.
WITH named AS (
    UNPIVOT (
        SELECT source_file, source_line, COLUMNS('_contract$') FROM tape WHERE first_contract IS NOT NULL
    )
    ON COLUMNS('_contract$') INTO NAME field VALUE contract_id
),

faults AS (
    SELECT source_file, source_line, field, contract_id AS value, 'is not in credit_contracts' AS cause,
        'tape-05' AS rule
    FROM named
    ANTI JOIN contracts USING (contract_id)
    UNION ALL
    SELECT
        source_file, source_line, 'origination_date', origination_date::VARCHAR,
        'is after the reporting date, ' || $reporting_date::DATE, 'tape-06'
    FROM tape
    WHERE origination_date > $reporting_date::DATE
    UNION ALL
    SELECT min(first_seen)[1], min(first_seen)[2], 'state', state, 'is not in the average loan size file', 'tape-07'
    FROM origins
    WHERE average_loan_size IS NULL
    GROUP BY state
)

SELECT source_file, cause, source_line, field, value, rule, count(*) OVER () AS total
FROM faults
ORDER BY source_file, source_line, field
LIMIT $shown
