-- Grain: one row, saying which kinds of loan there are.
SELECT
    (SELECT count(*) FROM records WHERE upper(modified) IN ('Y', 'P')) AS modified,
    count(*) FILTER (interest_only_months > 0) AS "interest-only",
    count(*) FILTER (product LIKE 'balloon%') AS balloon
FROM originations
