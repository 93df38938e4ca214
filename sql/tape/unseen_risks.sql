-- Grain: a risk that the tape reports and the rule does not read, with the loans that have it. Those whose
-- value is no number are a row apart, with an `example` of it.
-- Key: risk, example.
WITH risks AS (
    SELECT
        upb * weight AS upb,
        unnest([
            {risk: 'delinquent', known: months_delinquent > 0, unread: unread_delinquency},
            {risk: 'scored', known: credit_score > 0, unread: unread_score}
        ], recursive := true)
    FROM tape
    WHERE tape.upb > 0
)

SELECT risk, count(*) AS loans, sum(upb) AS upb, max(unread) AS example
FROM risks
WHERE known OR unread IS NOT NULL
GROUP BY risk, unread IS NULL
ORDER BY risk, example NULLS FIRST
