-- Grain: a row of the table of outcomes, with its loan's key if it has a loan.
-- Key: loan_id. A spreadsheet may have dropped an id's zeros, in either file.
CREATE TABLE matched AS
WITH loose AS (
    SELECT ltrim(upper(loan_id), '0') AS bare_id, min(loan_key) AS loan_key FROM source GROUP BY ALL HAVING count(*) = 1
),

keyed AS (
    SELECT outcomes.*, coalesce(source.loan_key, loose.loan_key) AS loan_key
    FROM outcomes
    LEFT JOIN source USING (loan_id)
    LEFT JOIN loose ON bare_id = ltrim(upper(outcomes.loan_id), '0')
)

SELECT
    keyed.* REPLACE ("date"::DATE AS "date"),
    origination_date,
    loan_key IS NOT NULL AND row_number() OVER (PARTITION BY loan_key ORDER BY source_file, source_line) > 1 AS repeated
FROM keyed
LEFT JOIN source USING (loan_key)
