-- Grain: one row, saying which kinds of loan there are.
WITH months AS (
    SELECT
        loan_key,
        max(period) AS last_month,
        arg_max(coalesce(upb, 0), period) = 0 AND max(upb) > 0 AS is_paid,
        min(nullif(rate, 0)) < max(rate) AS has_new_rate,
        bool_or(upper(modified) IN ('Y', 'P')) AS is_modified,
        max(deferred) > 0 AS has_deferred
    FROM records
    WHERE has_month
    GROUP BY loan_key
)

SELECT
    count(*) FILTER (is_modified) AS modified,
    count(*) FILTER (has_deferred OR (has_new_rate AND product != 'arm')) AS restructured,
    count(*) FILTER (is_paid OR last_month < (SELECT max(last_month) FROM months)) AS ended,
    count(*) FILTER (ltv > 0.8) AS "high-LTV",
    count(*) FILTER (interest_only_months > 0) AS "interest-only",
    count(*) FILTER (product LIKE 'balloon%') AS balloon
FROM originations
LEFT JOIN months USING (loan_key)
