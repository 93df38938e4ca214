-- Grain: a record that repeats the loan number of an earlier one; each Enterprise's first $shown.
-- Key: source_file, source_line. `total` counts all of that Enterprise's.
WITH earliest AS (
    SELECT min(rowid) AS position FROM suspects GROUP BY enterprise, loan_number
),

repeats AS (
    SELECT enterprise, source_file, source_line, rowid AS position
    FROM suspects
    WHERE rowid NOT IN (SELECT position FROM earliest)
)

SELECT enterprise, source_file, source_line, count(*) OVER (PARTITION BY enterprise) AS total
FROM repeats
QUALIFY row_number() OVER (PARTITION BY enterprise ORDER BY position) <= $shown
ORDER BY position
