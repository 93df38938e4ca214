-- Grain: a reason for leaving loans out, or none, with the ARM indexes of those loans.
-- Key: left_out_because.
SELECT
    left_out_because,
    sum(weight) AS loans,
    list(DISTINCT "index") FILTER ("index" IS NOT NULL) AS indexes,
    min(start) AS first_start
FROM loans
GROUP BY left_out_because
ORDER BY left_out_because
