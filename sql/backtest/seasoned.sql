-- Grain: one row, with the loans of a tape that were no longer new at its date, and that date's month since 1970.
SELECT
    count(*) AS loans,
    quantile_disc(date_diff('month', DATE '1970-01-01', origination_date) + round(age)::INTEGER, 0.5) AS month
FROM tape
WHERE business = 'single_family' AND age > 3
