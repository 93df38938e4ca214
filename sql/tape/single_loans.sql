-- Grain: a loan, as a group of one.
-- Key: loan_group_id.
SELECT loan_id AS loan_group_id, * FROM loans
