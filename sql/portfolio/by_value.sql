-- Grain: a scenario and a value of $column.
-- Key: scenario, value.
SELECT
    scenario,
    COLUMNS(lambda name: name = $column) AS value,
    sum(weight) AS loan_count,
    fsum(upb) AS upb,
    fsum(prepaid_principal) AS prepaid_principal,
    fsum(defaulted_principal) AS defaulted_principal,
    fsum(credit_loss) AS credit_loss,
    fsum(contribution) AS contribution,
    fsum(risk_based_capital) AS risk_based_capital
FROM loans
GROUP BY 1, 2
ORDER BY 1, 2
