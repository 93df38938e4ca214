-- Grain: a loan that has a balance, with its group and the $columns by which results are broken down.
-- Key: loan_id.
CREATE TEMPORARY TABLE member_loans AS
WITH described AS (
    SELECT
        classified.*,
        loan_groups.loan_group_id,
        year(origination_date) AS vintage,
        -- 3.6.3.4.3.1: the amortized LTV over the growth of house prices.
        classified.ltv_orig * classified.upb / classified.upb_orig / classified.house_price_growth AS current_ltv
    FROM classified
    JOIN loan_groups ON classified.class IS NOT DISTINCT FROM loan_groups.class
)

SELECT
    loan_id, loan_group_id, weight, upb, vintage, state,
    COLUMNS(lambda name: name = 'product' OR list_contains($columns, name))
FROM described
