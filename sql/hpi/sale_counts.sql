-- Grain: one row for the whole file.
SELECT
    count(*) AS sales_read,
    count(*) FILTER (sale_date > $last_day) AS sales_too_late,
    (SELECT count(*) FROM period_sales) AS sales_used
FROM sales
