-- Grain: a loan group (3.1.2.1[c]). Dollars are totals; the rest are averages weighted by current UPB,
-- over the loans that have a value.
-- Key: loan_group_id, which numbers the classes in order.
CREATE TEMPORARY TABLE loan_groups AS
SELECT
    format('G{:06d}', row_number() OVER (ORDER BY class)) AS loan_group_id,
    class.business, class.portfolio, class.government, class.product, class."index", class.cap_type,
    class.ledger_code, class.census_division, class.new_book, class.ratio_updated, class.interest_only,
    class.prepayment_penalty, class.hpi_place, class.added_class,
    round(sum(COLUMNS([
        'upb_orig', 'upb', 'payment', 'unamortized_balance', 'security_unamortized_balance'
    ])), 4) AS '\0',
    -- This one moves dollars onto the balance sheet, so it keeps every digit that means something.
    round(weighted_avg(fraction_repurchased, classified.upb), 14) AS fraction_repurchased,
    round(weighted_avg(COLUMNS([
        'rate', 'rate_orig', 'amortizing_term', 'remaining_term', 'age', 'ltv_orig', 'guarantee_fee',
        'servicing_fee', 'investor_fraction', 'relative_loan_size', 'house_price_growth',
        'float_days_scheduled', 'float_days_prepaid', 'lookback', 'margin',
        'rate_reset_period', 'rate_reset_limit', 'rate_max', 'neg_am_cap',
        'unlimited_payment_reset_period', 'payment_reset_period', 'payment_reset_limit',
        'initial_rate_period', 'interest_only_months', 'dcr', 'prepayment_penalty_end'
    ]), classified.upb), 10) AS '\0',
    round(sum(rate_min * classified.upb) / sum(classified.upb), 10) AS rate_min,  -- no floor is a floor of 0
    sum(classified.upb) AS unrounded_upb,
    class
FROM classified
GROUP BY class;

SELECT * EXCLUDE (class, unrounded_upb) FROM loan_groups ORDER BY class
