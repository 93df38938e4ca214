-- Grain: a state and year of the tape's single family loans, with their average original balance.
-- Key: origination_year, state.
SELECT
    year(origination_date) AS origination_year,
    state::VARCHAR AS state,
    round(weighted_avg(upb_orig, weight), 2) AS average_loan_size
FROM tape
WHERE business = 'single_family' AND upb_orig > 0
GROUP BY ALL
ORDER BY ALL
