-- Grain: a loan with any credit enhancement, as the only combination of a group of one.
-- Key: loan_group_id.
CREATE TEMPORARY VIEW combinations AS
SELECT
    loan_id AS loan_group_id, 1.0::DOUBLE AS share, upb, loan_rating, loan_coverage, COLUMNS('_contract$'),
    source_file, source_line
FROM loans
WHERE loan_coverage IS NOT NULL OR first_contract IS NOT NULL
