-- Grain: a row of the view $view that repeats the $key columns of an earlier row; the first $shown.
-- Key: source_file, source_line.
WITH keyed AS NOT MATERIALIZED (
    SELECT
        concat_ws(', ', *COLUMNS(lambda name: list_contains($key, name))) AS value,
        hash(*COLUMNS(lambda name: list_contains($key, name))) AS digest,
        source_file,
        source_line
    FROM query_table($view)
),

-- Hashes narrow the search cheaply; the values themselves decide.
suspects AS (
    SELECT digest FROM keyed GROUP BY digest HAVING count(*) > 1
),

repeats AS (
    SELECT
        value,
        source_file,
        source_line,
        first(source_file) OVER same_key AS first_file,
        first(source_line) OVER same_key AS first_line
    FROM keyed SEMI JOIN suspects USING (digest)
    WINDOW same_key AS (PARTITION BY digest, value ORDER BY source_file, source_line)
    QUALIFY row_number() OVER same_key > 1
)

SELECT *, count(*) OVER () AS total
FROM repeats
ORDER BY source_file, source_line
LIMIT $shown
