-- Grain: a distinct spelling of a date in the files, with the first day of its month or year.
-- Key: spelling. `month` is NULL where it is in none of the publisher's $formats.
CREATE TABLE months AS
WITH spellings AS (
    SELECT DISTINCT unnest([originated, first_payment, acquired, period]) AS spelling
    FROM (SELECT DISTINCT originated, first_payment, acquired, period FROM records)
),

parsed AS (
    -- A spreadsheet drops the zero of 012003.
    SELECT spelling, try_strptime(if(len(spelling) = 5, '0' || spelling, spelling), $formats) AS day
    FROM spellings
    WHERE spelling IS NOT NULL
)

SELECT spelling, CASE WHEN year(day) BETWEEN 1900 AND 2200 THEN date_trunc('month', day)::DATE END AS month
FROM parsed
