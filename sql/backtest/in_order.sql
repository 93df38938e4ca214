-- Grain: a loan that the models can take, beside those that share its path.
-- Key: loan_group_id.
SELECT * EXCLUDE (left_out_because) FROM loans WHERE left_out_because IS NULL ORDER BY start, hpi_place, vintage, loan_group_id
