-- Grain: a sale dated outside the years given, such as a placeholder of 9999-12-31. Key: file and line.
SELECT source_file, source_line, sale_date::VARCHAR, count(*) OVER () AS total
FROM sales
WHERE year(sale_date) NOT BETWEEN $first_year AND $last_year
ORDER BY source_file, source_line
LIMIT $shown
