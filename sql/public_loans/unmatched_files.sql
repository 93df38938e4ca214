-- Grain: a monthly file with no record of any loan in `originations`.
-- Key: source_file.
SELECT source_file
FROM records
LEFT JOIN originations USING (loan_key)
WHERE NOT has_terms
GROUP BY source_file
HAVING count(originations.loan_key) = 0
ORDER BY source_file
