-- Grain: a property in a period. Key: state, property_id, period.
-- Of several sales in one period the highest price stands, since the others are mostly partial
-- interests and corrections. Periods are counted from the year 0, so that differences are holding times.
CREATE TEMPORARY TABLE period_sales AS
SELECT
    state,
    property_id,
    ((12 * year(sale_date) + month(sale_date) - 1) // $months_in_period)::INTEGER AS period,
    ln(max(sale_price)::DOUBLE) AS log_price
FROM sales
WHERE sale_date <= $last_day
GROUP BY ALL
