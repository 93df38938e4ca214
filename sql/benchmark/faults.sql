-- Grain: a loan history that contradicts itself, with its first fault. Key: file and line.
WITH judged AS (
    SELECT
        source_file,
        source_line,
        CASE
            WHEN year(origination_date) NOT BETWEEN $first_year AND $last_year
                THEN ['origination_date', origination_date::VARCHAR, format('is not between {} and {}', $first_year, $last_year)]
            WHEN purchase_date < origination_date
                THEN ['purchase_date', purchase_date::VARCHAR, 'is before origination_date']
            WHEN default_event IS NOT NULL AND default_date IS NULL
                THEN ['default_date', '', 'is needed with a default_event']
            WHEN default_event IS NULL AND (
                coalesce(default_date, disposition_date) IS NOT NULL OR greatest(sale_price, other_loss) > 0
            )
                THEN ['default_event', '', 'is needed where there are dates or amounts of a default']
            WHEN default_date < origination_date
                THEN ['default_date', default_date::VARCHAR, 'is before origination_date']
            WHEN disposition_date < default_date
                THEN ['disposition_date', disposition_date::VARCHAR, 'is before default_date']
            WHEN year(disposition_date) > $last_year
                THEN ['disposition_date', disposition_date::VARCHAR, 'is a placeholder: leave it empty until the sale']
            WHEN other_loss > 0 AND default_event <> 'other_credit_loss'
                THEN ['other_loss', other_loss::VARCHAR, 'applies only where default_event is other_credit_loss']
        END AS fault
    FROM histories
)
SELECT
    source_file, fault[3] AS cause, source_line, fault[1] AS field, fault[2] AS value, 'BLE-26' AS rule,
    count(*) OVER () AS total
FROM judged
WHERE fault IS NOT NULL
ORDER BY source_file, source_line
LIMIT $shown
