-- One row: whether $column holds numbers, how many different ones, and where eighths of the loans end.
-- A weighted record's dollars are taken for one of the loans that it stands for, where $per_loan.
WITH valued AS (SELECT weight, COLUMNS(lambda name: name = $column) AS value FROM member_loans),

numbers AS (SELECT value, try_cast(value::VARCHAR AS DOUBLE) / if($per_loan, weight, 1) AS number FROM valued)

SELECT
    count(number) >= 0.9 * count(value) AS is_numeric,
    approx_count_distinct(number) AS different,
    approx_quantile(number, [0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875]) FILTER (isfinite(number)) AS eighths
FROM numbers
