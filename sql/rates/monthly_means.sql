-- Grain: one column of one file in one month. Key: source, month.
-- `whole` is false where the mean would miss part of the month: the series starts late, stops early,
-- or skips a weekly survey or more than $days_allowed_missing trading days.
WITH spaced AS (
    SELECT
        *,
        date_trunc('month', day)::DATE AS month,
        day IN (SELECT trading_days.day::DATE FROM trading_days) AS on_trading_day,
        day - lag(day) OVER by_day AS days_since,
        lead(day) OVER by_day - day AS days_until
    FROM (SELECT * REPLACE (day::DATE AS day) FROM observations)
    WINDOW by_day AS (PARTITION BY source ORDER BY day)
),

calendar AS (
    SELECT
        date_trunc('month', day)::DATE AS month,
        count(*) AS days,
        min(day)::DATE AS opens,
        max(day)::DATE AS closes
    FROM trading_days
    GROUP BY ALL
)

SELECT
    source,
    month,
    list_avg(list(rate ORDER BY day)) AS rate,
    count(*) AS observations,
    max(day) AS last_day,
    arg_max(line, day) AS line,
    CASE frequency
        WHEN 'monthly' THEN true
        WHEN 'weekly' THEN NOT bool_or(
            (coalesce(days_since > $longest_week, true) AND day - 7 >= month)
            OR (coalesce(days_until > $longest_week, true) AND day + 7 <= last_day(month))
        )
        ELSE count(*) FILTER (on_trading_day) >= any_value(days) - $days_allowed_missing
            AND NOT bool_or((days_since IS NULL AND day > opens) OR (days_until IS NULL AND day < closes))
    END AS whole
FROM spaced
LEFT JOIN calendar USING (month)
GROUP BY source, month, frequency
ORDER BY source, month
