-- Grain: a risk that the tape reports and the rule does not read, with the loans that have it.
-- Key: risk.
SELECT risk, count(*) AS loans, sum(upb * weight) AS upb
FROM (
    SELECT
        upb,
        weight,
        unnest([
            if(months_delinquent > 0 AND months_delinquent <= 600, 'delinquent', NULL),
            if(credit_score BETWEEN 300 AND 850, 'scored', NULL)
        ]) AS risk
    FROM tape
    WHERE upb > 0
)
WHERE risk IS NOT NULL
GROUP BY risk
ORDER BY risk
