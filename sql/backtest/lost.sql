-- Grain: the loans of one year that were last at risk of being lost from sight in one month of age, and the share that were.
-- Key: cohort, age.
WITH leaving AS (
    SELECT
        (start - 1) // 12 AS cohort,
        least(event_age, months_seen) AS age,
        sum(weight) AS loans,
        coalesce(sum(weight) FILTER (event = 'lost'), 0) AS lost
    FROM loans
    WHERE left_out_because IS NULL
    GROUP BY ALL
)

SELECT cohort, age, lost / sum(loans) OVER (PARTITION BY cohort ORDER BY age DESC) AS share
FROM leaving
QUALIFY share > 0 AND age BETWEEN 1 AND 120
