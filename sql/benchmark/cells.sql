-- Grain: the eligible loans of an Enterprise, state, origination year and LTV class. Key: those four.
SELECT * EXCLUDE (reason)
FROM loans
WHERE reason = 'used'
ORDER BY enterprise, state, origination_year, ltv_class
