-- Grain: an aggregate limit contract, with its balance adjusted as 3.6.3.6.4.1[e]3 directs.
-- Key: contract_id. covered_upb is NULL for a contract that covers no loan.
CREATE TABLE contract_terms AS
WITH parties AS (
    SELECT
        unnest([first_contract, second_contract, third_contract, fourth_contract]) AS contract_id,
        upb * weight AS upb,
        upb_orig * weight AS upb_orig,
        remaining_term
    FROM tape
    WHERE first_contract IS NOT NULL AND upb > 0
),

covered AS (
    SELECT
        contract_id,
        sum(upb) AS covered_upb,
        sum(upb_orig) AS covered_upb_orig,
        weighted_avg(remaining_term, upb) AS remaining_term
    FROM parties
    GROUP BY contract_id
)

SELECT
    contract_id,
    covered_upb,
    coalesce(rating, 'unrated') AS rating,
    CASE kind
        WHEN 'balance_limited_spread'
            THEN balance + spread_rate / 12 * covered_upb * least(remaining_term, $spread_deposit_months)
        WHEN 'deposit_limited_spread'
            THEN balance + least(remaining_limit, spread_rate / 12 * covered_upb * $spread_deposit_months)
        WHEN 'unlimited_recourse' THEN covered_upb_orig
        WHEN 'collateral_account' THEN balance * (1 - $collateral_discount)
        ELSE balance
    END AS available,
    loan_limit,
    expiry_month,
    kind = 'enterprise_loss' AS enterprise_loss
FROM contracts
LEFT JOIN covered USING (contract_id)
