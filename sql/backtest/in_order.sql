-- Grain: a loan that the models can take, beside those that share its path.
-- Key: loan_group_id.
SELECT COLUMNS(lambda name: name !~ 'left_out_because|origination_date|credit_score|dti|cltv|purpose|seller|label_\d+')
FROM loans
WHERE left_out_because IS NULL
ORDER BY start, hpi_place, vintage, loan_group_id
