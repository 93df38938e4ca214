-- Grain: a kind of loan, with those of it that had a quarter by $last_month.
-- Key: added_class, product, government.
SELECT added_class, product, government, sum(weight) AS loans
FROM loans
WHERE left_out_because IS NULL AND start + 3 <= $last_month
GROUP BY ALL
ORDER BY ALL
