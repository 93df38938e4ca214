-- Grain: a record of the batch `loans`, in order. Loan numbers are unique within an Enterprise.
SELECT hash(enterprise, loan_number) AS digest
FROM loans
