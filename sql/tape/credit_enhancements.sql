-- Grain: a row of `combinations`, with its pro rata part of each contract's balance (Table 3-47).
-- Key: loan_group_id, loan_rating and the four contracts, of which the last two are not modelled.
SELECT
    combinations.* EXCLUDE (upb, first_contract, second_contract, third_contract, fourth_contract),
    one.rating AS first_rating,
    one.available * upb / one.covered_upb AS first_balance,
    one.loan_limit AS first_loan_limit,
    one.expiry_month AS first_expiry_month,
    one.enterprise_loss AS first_enterprise_loss,
    two.rating AS second_rating,
    two.available * upb / two.covered_upb AS second_balance,
    two.loan_limit AS second_loan_limit,
    two.expiry_month AS second_expiry_month,
    two.enterprise_loss AS second_enterprise_loss
FROM combinations
LEFT JOIN contract_terms AS one ON one.contract_id = first_contract
LEFT JOIN contract_terms AS two ON two.contract_id = second_contract
ORDER BY loan_group_id, loan_rating, first_contract, second_contract, third_contract, fourth_contract
