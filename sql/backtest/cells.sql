-- Grain: a combination of the explanatory variables and a calendar quarter, over all the batches in `counted`.
-- Key: all but the three counts.
SELECT * EXCLUDE (quarters, defaults, prepayments), sum(COLUMNS('quarters|defaults|prepayments')) AS '\0'
FROM counted
GROUP BY ALL
ORDER BY ALL
