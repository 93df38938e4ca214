-- Grain: a loan of the tape, with numbers in the fields that only describe it, and the text that gave none.
-- Key: loan_id. Beyond a field's range lie the codes for unknown, such as 999. A ratio may be in percent.
CREATE MACRO within(value, low, high) AS CASE WHEN value BETWEEN low AND high THEN value END;

CREATE VIEW tape AS
WITH read AS (
    SELECT
        *,
        try_cast(credit_score AS DOUBLE) AS score_read,
        CASE
            WHEN upper(months_delinquent) IN ('R', 'RA', 'REO') THEN 99
            WHEN upper(months_delinquent) IN ('C', 'CURRENT', 'N') THEN 0
            ELSE try_cast(months_delinquent AS DOUBLE)
        END AS months_read
    FROM scanned
)

SELECT
    * EXCLUDE (score_read, months_read) REPLACE (
        within(score_read, 300, 850) AS credit_score,
        within(months_read, 0, 600) AS months_delinquent,
        coalesce(within(dti, 0.001, 1.5), within(dti, 1.5, 150) / 100) AS dti,
        coalesce(within(cltv, 0.001, 3), within(cltv, 3, 300) / 100) AS cltv
    ),
    CASE WHEN score_read IS NULL AND upper(read.credit_score) NOT IN ('NA', 'N/A', 'NULL')
        THEN read.credit_score END AS unread_score,
    CASE WHEN months_read IS NULL AND upper(read.months_delinquent) NOT IN ('NA', 'N/A', 'NULL', 'XX')
        THEN read.months_delinquent END AS unread_delinquency
FROM read
