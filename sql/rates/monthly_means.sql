-- Grain: one column of one file in one month. Key: source, month.
-- `whole` is false where the mean would miss part of the month: the series starts late, stops early,
-- or skips a weekly survey or more than $days_allowed_missing trading days. A month that falls short
-- only by days listed in `blanks` is whole if $least_share_of_days have a figure; `blank_days` counts them.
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
),

listed AS (
    SELECT source, date_trunc('month', day)::DATE AS month, list(day::DATE) AS blank
    FROM blanks
    WHERE day IN (SELECT trading_days.day FROM trading_days)
    GROUP BY ALL
),

means AS (
    SELECT
        source,
        month,
        list_avg(list(rate ORDER BY day)) AS rate,
        count(*) AS observations,
        max(day) AS last_day,
        arg_max(line, day) AS line,
        count(*) FILTER (on_trading_day) AS days_observed,
        bool_or(days_since IS NULL AND day > opens) AS starts_late,
        bool_or(days_until IS NULL AND day < closes) AS stops_early,
        CASE frequency
            WHEN 'monthly' THEN true
            WHEN 'weekly' THEN NOT bool_or(
                (coalesce(days_since > $longest_week, true) AND day - 7 >= month)
                OR (coalesce(days_until > $longest_week, true) AND day + 7 <= last_day(month))
            )
            ELSE days_observed >= any_value(days) - $days_allowed_missing AND NOT starts_late AND NOT stops_early
        END AS complete,
        frequency
    FROM spaced
    LEFT JOIN calendar USING (month)
    GROUP BY source, month, frequency
)

SELECT
    source,
    month,
    rate,
    observations,
    last_day,
    line,
    complete OR coalesce(
        frequency = 'daily'
        AND days_observed >= $least_share_of_days * days
        AND days_observed + len(blank) >= days - $days_allowed_missing
        AND (NOT starts_late OR list_contains(blank, opens))
        AND (NOT stops_early OR list_contains(blank, closes)),
        false
    ) AS whole,
    CASE WHEN complete THEN 0 ELSE coalesce(len(blank), 0) END AS blank_days
FROM means
LEFT JOIN calendar USING (month)
LEFT JOIN listed USING (source, month)
ORDER BY source, month
