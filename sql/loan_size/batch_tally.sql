-- The five filters of Guideline 403, applied to one batch of `loans`.
-- Grain and key: enterprise, failed_filter, origination_year, state.
-- failed_filter is the first that the loan fails, in the guideline's order; 0 for a loan that is used.
WITH dated AS (
    SELECT *, year(origination_date) AS origination_year, year(acquisition_date) AS acquisition_year
    FROM loans
),

filtered AS (
    SELECT
        dated.*,
        CASE
            WHEN amount IS NULL OR amount <= 0 THEN 1
            WHEN origination_year IS NULL OR origination_year NOT BETWEEN $first_origination_year AND $year THEN 2
            WHEN acquisition_year IS NULL OR acquisition_year NOT BETWEEN $first_acquisition_year AND $year THEN 3
            WHEN state IS NULL THEN 4  -- the reader knows only the 50 states, DC, GU, PR and VI
            WHEN amount > conforming_limit THEN 5
            ELSE 0
        END AS failed_filter,
        conforming_limit IS NULL AS unlimited
    FROM dated
    LEFT JOIN limits USING (acquisition_year, state)
)

SELECT
    enterprise,
    failed_filter,
    origination_year,
    state,
    count(*) AS loan_count,
    sum(amount) AS total_amount,
    max(acquisition_date) AS last_acquired,
    sum((acquisition_date > $last_day)::INTEGER) AS acquired_late,
    sum((acquisition_date < origination_date)::INTEGER) AS acquired_before_origination,
    max(CASE WHEN unlimited THEN acquisition_year END) AS year_without_limit
FROM filtered
GROUP BY ALL
