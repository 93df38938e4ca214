-- Grain: a day and a price that several homes of a state share, as when each bears the total of one deed.
-- Key: state, sale_date, sale_price. Homes share round prices by chance, so the price must be rare on the
-- year's other days, and far above every other price of those homes, even had that risen fast since.
WITH by_day AS (
    SELECT state, sale_date, sale_price, count(*) AS sales
    FROM sales
    WHERE sale_date <= $last_day
    GROUP BY ALL
),
shared AS (
    SELECT * FROM by_day WHERE sales > 1
),
rare AS (
    SELECT shared.state, shared.sale_date, shared.sale_price
    FROM shared
    JOIN (SELECT state, year(sale_date) AS year, sale_price, sum(sales) AS sales FROM by_day GROUP BY ALL) AS by_year
        ON by_year.state IS NOT DISTINCT FROM shared.state
        AND by_year.year = year(shared.sale_date)
        AND by_year.sale_price = shared.sale_price
    WHERE 2 * shared.sales > by_year.sales
),
homes AS (
    SELECT sales.*
    FROM sales
    SEMI JOIN rare
        ON rare.state IS NOT DISTINCT FROM sales.state
        AND rare.sale_date = sales.sale_date
        AND rare.sale_price = sales.sale_price
)
SELECT
    arg_min(source_file, (source_line, source_file)) AS source_file,
    min(source_line) AS first_line,
    sale_date::VARCHAR AS day,
    sale_price,
    count(DISTINCT homes.property_id) AS homes
FROM homes
LEFT JOIN period_sales AS other
    ON other.property_id = homes.property_id
    AND other.state IS NOT DISTINCT FROM homes.state
    AND other.log_price <> ln(sale_price::DOUBLE)
GROUP BY homes.state, sale_date, sale_price
-- Two homes that both sold at another time, or more of which one did.
HAVING count(DISTINCT homes.property_id) + count(DISTINCT other.property_id) >= 4
    AND ln(sale_price::DOUBLE / $least_ratio) > max(
        other.log_price + $yearly_rise * greatest(0, year(sale_date) - other.period * $months_in_period // 12)
    )
ORDER BY first_line, source_file
