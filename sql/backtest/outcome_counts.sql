-- Grain: one row, counting what is doubtful in a table of outcomes.
-- Months count from January 1970. Few loans end in their first year, so it is no part of `waited_months`.
WITH followed AS (FROM loans WHERE left_out_because IS NULL),

kinds AS (
    SELECT
        event IN ('default', 'prepayment') AS ended,
        count(*) AS loans,
        count(DISTINCT start + event_age) AS months,
        count(*) FILTER (event_age <= 1) AS at_once,
        min(start + event_age) AS first_end
    FROM followed
    GROUP BY event
),

earliest AS (SELECT coalesce(min(first_end) FILTER (ended), 0) AS month FROM kinds)

SELECT
    (SELECT count(*) FROM matched WHERE loan_key IS NULL) AS strays,
    (SELECT count(*) FROM matched WHERE outcome != 'default' AND loss > 0) AS lost_without_default,
    (SELECT count(*) FROM matched WHERE loss IS NOT NULL) AS losses_given,
    (SELECT coalesce(sum(loans), 0)::BIGINT FROM kinds WHERE ended AND loans >= 5 AND months = 1) AS on_one_date,
    (SELECT coalesce(sum(at_once), 0)::BIGINT FROM kinds WHERE at_once >= 5 AND at_once > loans / 2) AS at_once,
    (FROM earliest) AS first_end,
    coalesce(sum(greatest((FROM earliest) - start - 12, 0)), 0)::BIGINT AS waited_months,
    count(*) AS followed,
    coalesce(max(start + event_age - 1) FILTER (event IS NULL) - max(start + event_age) FILTER (event != 'lost'), 0)
        AS quiet_months,
    count(*) FILTER (event = 'default') AS defaulted,
    count(*) FILTER (event = 'prepayment') AS prepaid,
    count(*) FILTER (event = 'removed') AS removed,
    count(*) FILTER (event = 'lost' AND event_age <= 120) AS lost,
    count(*) FILTER (event IS NULL OR event = 'lost') AS still_open,
    count(*) FILTER (event IS NOT NULL AND event_age > months_seen) AS ended_later,
    count(net_loss) AS settled,
    count(*) FILTER (abs(net_loss) > 2 * upb_orig) AS vast_losses,
    arg_max(loan_id, abs(net_loss) / upb_orig) AS vast_example,
    count(*) FILTER (net_loss / upb_lost NOT BETWEEN -0.5 AND 1.5) AS odd_losses,
    count(*) FILTER (net_loss < 0 OR net_loss > 0 AND net_loss <= 100) AS not_dollars_lost
FROM followed
