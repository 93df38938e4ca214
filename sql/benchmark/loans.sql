-- Grain: the loans of an Enterprise, state, origination year and LTV class that fail the same first filter
-- (Appendix A 1.2[a]) or none. Key: those five. Amounts are summed as decimals, so their order cannot matter.
CREATE TABLE loans AS
WITH judged AS (
    SELECT
        enterprise,
        state,
        year(origination_date) AS origination_year,
        CASE WHEN original_ltv IS NOT NULL
            THEN len(list_filter($ltv_tops, lambda top: round(original_ltv, 6) > top))
        END AS ltv_class,
        CASE
            WHEN NOT conventional THEN 'not_conventional'
            WHEN NOT fixed_rate THEN 'not_fixed_rate'
            WHEN term <> $term THEN 'other_term'
            WHEN NOT first_lien THEN 'not_first_lien'
            WHEN units > 1 THEN 'not_single_unit'
            WHEN NOT owner_occupied THEN 'not_owner_occupied'
            WHEN property_type <> 'detached' THEN 'not_detached'
            WHEN purchase_date > origination_date + to_months($purchase_window) THEN 'purchased_late'
            WHEN recourse THEN 'recourse'
            WHEN NOT list_contains($states, state) THEN 'state_without_population'
            ELSE 'used'
        END AS reason,
        original_balance::DECIMAL(18, 6) AS balance,
        -- 1750.11(f)
        coalesce(default_date <= origination_date + to_months($default_window), false) AS defaulted,
        default_event IS NOT NULL AND NOT defaulted AS defaulted_later,
        -- 1750.11(g): a property sold before foreclosure is never held.
        CASE WHEN default_event = 'pre_foreclosure_sale' THEN 0
            ELSE date_diff('day', default_date, disposition_date) / 365.25 * $funding_rate * unpaid_balance
        END AS financing_costs,
        -- 1750.11(i). Null where any part is unknown, which keeps the loan out of the severity rate.
        CASE
            WHEN NOT defaulted THEN NULL
            WHEN default_event = 'other_credit_loss' THEN other_loss
            ELSE unpaid_balance + interest_owed + financing_costs + expenses
                - sale_price - coalesce(other_proceeds, 0)
        END::DECIMAL(18, 6) AS loss,
        credit_enhancement_proceeds::DECIMAL(18, 6) AS enhancement
    FROM histories
)
SELECT
    enterprise,
    state,
    origination_year,
    ltv_class,
    reason,
    count(*) AS loan_count,
    count(*) FILTER (defaulted) AS defaulted_count,
    count(loss) AS severity_count,
    count(*) FILTER (defaulted_later) AS later_default_count,
    sum(balance) AS original_balance,
    coalesce(sum(balance) FILTER (defaulted), 0) AS defaulted_balance,
    coalesce(sum(balance) FILTER (loss IS NOT NULL), 0) AS severity_balance,
    coalesce(sum(loss), 0) AS losses,
    coalesce(sum(enhancement) FILTER (loss IS NOT NULL), 0) AS credit_enhancement_proceeds
FROM judged
GROUP BY ALL
