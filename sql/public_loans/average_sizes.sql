-- Grain: a state and year of the loans made by $reporting_date, with their average original balance.
-- Key: origination_year, state.
SELECT year(origination_date) AS origination_year, state, round(avg(amount), 2) AS average_loan_size
FROM originations
WHERE unusable_because IS NULL AND origination_date <= $reporting_date
GROUP BY ALL
ORDER BY ALL
