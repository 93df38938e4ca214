-- Grain: a distinct spelling of a date in the files, with the first day of its month or year.
-- Key: spelling. `month` is NULL where it is in none of the publisher's $formats.
CREATE TABLE months AS
WITH spellings AS (
    SELECT DISTINCT unnest([originated, first_payment, acquired, period]) AS spelling
    FROM (SELECT DISTINCT originated, first_payment, acquired, period FROM records)
),

parsed AS (
    -- A spreadsheet turns 012003 into 12003 or 12003.0.
    SELECT
        spelling,
        regexp_replace(spelling, '\.0$', '') AS written,
        try_strptime(if(len(written) = 5, '0' || written, written), $formats) AS day
    FROM spellings
    WHERE spelling IS NOT NULL
)

SELECT spelling, CASE WHEN year(day) BETWEEN 1900 AND 2200 THEN date_trunc('month', day)::DATE END AS month
FROM parsed
