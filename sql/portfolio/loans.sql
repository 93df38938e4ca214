-- Grain: a loan in a scenario. It takes its group's results in proportion to its balance.
-- Key: scenario, loan_id.
CREATE VIEW loans AS
SELECT
    scenario,
    member_loans.*,
    ltv_class,
    COLUMNS(['prepaid_principal', 'defaulted_principal', 'credit_loss']) * member_loans.upb / group_upb AS '\0',
    if(group_records = 1, 'own', 'share of group') AS basis,
    COLUMNS(['contribution', 'risk_based_capital']) * member_loans.upb / group_upb AS '\0'
FROM member_loans
JOIN by_group USING (loan_group_id)
