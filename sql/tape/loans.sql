-- Grain: a loan that has a balance, with the fields of a loan group and of a DCC.
-- Key: loan_id.
CREATE TEMPORARY VIEW loans AS
SELECT
    tape.* REPLACE (
        upb_orig * weight AS upb_orig,
        upb * weight AS upb,
        payment * weight AS payment,
        unamortized_balance * weight AS unamortized_balance,
        security_unamortized_balance * weight AS security_unamortized_balance,
        -- 3.6.3.3.1[c]8, loan by loan: the averages of a group could hide a balloon.
        CASE
            WHEN product <> 'split_rate_arm' THEN product
            WHEN floor(amortizing_term + 0.5) - floor(age + 0.5) > floor(remaining_term + 0.5) THEN 'balloon_arm'
            ELSE 'arm'
        END AS product,
        coalesce(rate_orig, rate) AS rate_orig,
        nullif(payment_reset_period, 999) AS payment_reset_period,
        nullif(nullif(unlimited_payment_reset_period, 999), 0) AS unlimited_payment_reset_period,
        -- 3.5.3[a]2.c: a multifamily loan's cover is its lender's loss sharing.
        CASE WHEN loan_coverage > 0 THEN coalesce(
            loan_rating, CASE WHEN business = 'multifamily' THEN 'unrated_seller_servicer' ELSE 'unrated' END
        ) END AS loan_rating,
        nullif(loan_coverage, 0) AS loan_coverage,
        CASE WHEN business = 'multifamily' THEN new_book END AS new_book,
        CASE WHEN business = 'multifamily' THEN ratio_updated END AS ratio_updated,
        CASE WHEN business = 'multifamily' THEN dcr END AS dcr
    ),
    CASE WHEN business = 'single_family' THEN investor::DOUBLE END AS investor_fraction,
    upb_orig / origins.average_loan_size AS relative_loan_size,
    origins.house_price_growth,
    origins.census_division,
    origins.hpi_place,
    CASE
        WHEN "index" IS NULL THEN NULL
        WHEN payment_reset_limit IS NOT NULL THEN 'payment_capped'
        WHEN rate_reset_limit IS NOT NULL THEN 'rate_capped'
        ELSE 'uncapped'
    END AS cap_type,
    interest_only_months > 0 AS interest_only,
    CASE WHEN business = 'multifamily' THEN prepayment_penalty_end > 0 END AS prepayment_penalty
FROM tape
LEFT JOIN origins
    ON origins.state = CASE WHEN business = 'single_family' THEN tape.state END
    AND origins.quarter = 4 * year(origination_date) + quarter(origination_date) - 1
WHERE upb > 0
