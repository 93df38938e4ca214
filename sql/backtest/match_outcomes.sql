-- Grain: a row of the table of outcomes, with its loan's key if it has a loan.
-- Key: loan_id. A spreadsheet may have dropped an id's zeros, or a data frame made it a float, in either file.
CREATE TEMPORARY MACRO bare(id) AS ltrim(upper(regexp_replace(id, '^(\d+)[.,]0+$', '\1')), '0');

CREATE TABLE matched AS
WITH loose AS (
    SELECT bare(loan_id) AS bare_id, min(loan_key) AS loan_key FROM source GROUP BY ALL HAVING count(*) = 1
),

keyed AS (
    SELECT outcomes.*, coalesce(source.loan_key, loose.loan_key) AS loan_key
    FROM outcomes
    LEFT JOIN source USING (loan_id)
    LEFT JOIN loose ON bare_id = bare(outcomes.loan_id)
)

SELECT
    keyed.* REPLACE ("date"::DATE AS "date"),
    origination_date,
    loan_key IS NOT NULL AND row_number() OVER (PARTITION BY loan_key ORDER BY source_file, source_line) > 1 AS repeated
FROM keyed
LEFT JOIN source USING (loan_key)
