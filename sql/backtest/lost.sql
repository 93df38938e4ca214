-- Grain: a calendar month in which loans of one year were lost from sight, and their share of those that could have been.
-- Key: cohort, month. Sight is lost on a date, as when servicing is sold, and not at an age.
WITH spans AS (
    SELECT
        (start - 1) // 12 AS cohort,
        start,
        start + greatest(least(event_age, months_seen, 120), 0) AS last_month,
        weight,
        event = 'lost' AND event_age <= least(months_seen, 120) AS is_lost
    FROM loans
    WHERE left_out_because IS NULL
),

changes AS (
    SELECT cohort, last_month AS month, sum(weight) AS loans, sum(weight) FILTER (is_lost) AS lost FROM spans GROUP BY ALL
    UNION ALL
    SELECT cohort, start, -sum(weight), NULL FROM spans GROUP BY ALL
)

SELECT cohort, month, least(lost / sum(loans) OVER (PARTITION BY cohort ORDER BY month DESC), 1) AS share
FROM changes
QUALIFY lost > 0
