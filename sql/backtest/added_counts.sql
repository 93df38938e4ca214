-- Grain: a combination of the added variables' classes, with the loans that had a quarter by $last_month.
-- Key: added_class.
SELECT added_class, sum(weight) AS loans
FROM loans
WHERE left_out_because IS NULL AND start + 3 <= $last_month
GROUP BY added_class
ORDER BY added_class
