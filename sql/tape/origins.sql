-- Grain: a state and origination quarter of the tape's single family loans that have a balance.
-- Key: state, quarter (4 x year + quarter - 1).
-- Gives the average loan size (Table 3-3) and the house price growth to $hpi_quarter (3.6.3.4.3.1).
CREATE TABLE origins AS
WITH found AS (
    SELECT
        state,
        4 * year(origination_date) + quarter(origination_date) - 1 AS quarter,
        count(*) AS loans,
        min((source_file::VARCHAR, source_line)) AS first_seen
    FROM tape
    WHERE business = 'single_family' AND upb > 0
    GROUP BY ALL
),

-- A year that the published file lacks for a state takes that state's nearest, the earlier on a tie.
sized AS (
    SELECT
        found.*,
        published.average_loan_size,
        published.origination_year != found.quarter // 4 AS year_borrowed
    FROM found
    LEFT JOIN average_loan_sizes AS published USING (state)
    QUALIFY row_number() OVER (
        PARTITION BY found.state, found.quarter
        ORDER BY abs(published.origination_year - found.quarter // 4), published.origination_year
    ) = 1
),

levels AS (
    SELECT place, 4 * period[:4]::INTEGER + period[6]::INTEGER - 1 AS quarter, "index" AS level
    FROM hpi
),

placed AS (
    SELECT
        sized.*,
        divisions.census_division,
        coalesce(places.hpi_place, 'USA') AS hpi_place,
        (SELECT min(quarter) FROM levels WHERE place = 'USA') AS first_quarter
    FROM sized
    LEFT JOIN divisions USING (state)
    LEFT JOIN places USING (state)
)

SELECT
    placed.* EXCLUDE (first_quarter),
    placed.quarter < first_quarter AS before_index,
    CASE WHEN placed.quarter >= $hpi_quarter THEN 1.0 ELSE latest.level / original.level END
        AS house_price_growth
FROM placed
LEFT JOIN levels AS latest ON latest.place = hpi_place AND latest.quarter = $hpi_quarter
LEFT JOIN levels AS original
    ON original.place = hpi_place AND original.quarter = greatest(placed.quarter, first_quarter)
