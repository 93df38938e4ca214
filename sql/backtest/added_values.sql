-- Grain: a value of $column among the loans to be fitted, the commonest first.
-- Key: value.
SELECT spelled(COLUMNS(lambda name: name = $column)) AS value, count(*) AS loans
FROM source
WHERE loan_key IN (SELECT loan_group_id FROM loans WHERE left_out_because IS NULL AND start + 3 <= $last_month)
GROUP BY 1
HAVING value IS NOT NULL
ORDER BY loans DESC, value
