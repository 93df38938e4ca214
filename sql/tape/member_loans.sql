-- Grain: a loan that has a balance, with its group and the $columns by which results are broken down.
-- Key: loan_id.
CREATE TEMPORARY TABLE member_loans AS
WITH described AS (
    SELECT
        classified.* REPLACE (
            if(credit_score BETWEEN 300 AND 850, credit_score, NULL) AS credit_score,
            if(months_delinquent BETWEEN 0 AND 600, months_delinquent, NULL) AS months_delinquent,
            -- A tape may give these in percent. Beyond their ranges lie the codes for unknown, such as 999.
            CASE WHEN dti > 0 AND dti <= 1.5 THEN dti WHEN dti > 1.5 AND dti <= 150 THEN dti / 100 END AS dti,
            CASE WHEN cltv > 0 AND cltv <= 3 THEN cltv WHEN cltv > 3 AND cltv <= 300 THEN cltv / 100 END AS cltv
        ),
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
