-- What the checks judge. Grain and key: enterprise. Only loans that are used count as late or early.
SELECT
    enterprise,
    coalesce(sum(loan_count) FILTER (failed_filter = 0), 0)::BIGINT AS rows_used,
    coalesce(sum(loan_count) FILTER (failed_filter > 0), 0)::BIGINT AS rows_excluded,
    coalesce(sum(acquired_late) FILTER (failed_filter = 0), 0)::BIGINT AS acquired_late,
    coalesce(sum(acquired_before_origination) FILTER (failed_filter = 0), 0)::BIGINT AS acquired_before_origination,
    date_diff('quarter', max(last_acquired) FILTER (failed_filter = 0), $last_day) AS quarters_since_last_acquisition,
    max(year_without_limit) FILTER (failed_filter = 0) AS year_without_limit
FROM tallies
GROUP BY enterprise
ORDER BY enterprise
