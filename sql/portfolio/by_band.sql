-- Grain: a scenario and a band of $column, numbered by how many of $tops lie under its values.
-- Key: scenario, value. `$per_loan` is as in spread.sql.
WITH valued AS (SELECT *, COLUMNS(lambda name: name = $column) AS given FROM loans),

numbers AS (
    SELECT *, round(try_cast(given::VARCHAR AS DOUBLE) / if($per_loan, weight, 1), 6) AS number FROM valued
)

SELECT
    scenario,
    CASE WHEN isfinite(number) THEN len(list_filter($tops::DOUBLE[], lambda top: top < number)) END AS value,
    sum(weight) AS loan_count,
    fsum(upb) AS upb,
    fsum(prepaid_principal) AS prepaid_principal,
    fsum(defaulted_principal) AS defaulted_principal,
    fsum(credit_loss) AS credit_loss,
    fsum(contribution) AS contribution,
    fsum(risk_based_capital) AS risk_based_capital
FROM numbers
GROUP BY 1, 2
ORDER BY 1, 2
