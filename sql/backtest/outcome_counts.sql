-- Grain: one row, counting what is doubtful in a table of outcomes.
SELECT
    (SELECT count(*) FROM matched WHERE loan_key IS NULL) AS strays,
    (SELECT count(*) FROM matched WHERE outcome != 'default' AND loss > 0) AS lost_without_default,
    (SELECT count(*) FROM matched WHERE loss IS NOT NULL) AS losses_given,
    (
        SELECT if(count(*) >= 5 AND count(DISTINCT "date") = 1, count(*), 0) FROM matched WHERE outcome = 'default'
    ) AS on_one_date,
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
    count(*) FILTER (net_loss / upb_lost NOT BETWEEN -0.5 AND 1.5) AS odd_losses,
    count(*) FILTER (net_loss < 0 OR net_loss > 0 AND net_loss <= 100) AS not_dollars_lost
FROM loans
WHERE left_out_because IS NULL
