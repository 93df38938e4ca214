-- Grain: a loan, with its value of every classification variable of Tables 3-2 to 3-4 as `class`.
-- Key: loan_id. The table `edges` has one row, with a list for each variable.
-- Rounding keeps a value that is on a boundary from being moved off it by floating point, even in single precision.
CREATE TEMPORARY MACRO edges_under(value, edges) AS len(list_filter(edges, lambda edge: edge < value));
CREATE TEMPORARY MACRO edges_reached(value, edges) AS len(list_filter(edges, lambda edge: edge <= value));

CREATE TEMPORARY VIEW classified AS
WITH rounded AS (
    SELECT
        *,
        round(ltv_orig, 6) AS exact_ltv,
        round(rate, 7) AS exact_rate,
        round(rate_orig, 7) AS exact_rate_orig,
        round(relative_loan_size, 6) AS exact_size,
        round(dcr, 6) AS exact_dcr
    FROM classed
)

SELECT
    rounded.*,
    struct_pack(
        business, portfolio, government, product, "index", cap_type, ledger_code, census_division, hpi_place,
        new_book, ratio_updated, interest_only, prepayment_penalty,
        age := edges_under(rounded.age, edges.age),
        rate := edges_reached(exact_rate, edges.mortgage_rate),
        rate_orig := edges_reached(exact_rate_orig, edges.mortgage_rate),
        ltv_orig := edges_under(exact_ltv, edges.original_ltv),
        size := edges_under(exact_size, edges.relative_loan_size),
        dcr := edges_reached(exact_dcr, edges.current_dcr),
        rate_reset := CASE WHEN rounded.rate_reset_period < 999
            THEN edges_under(rounded.rate_reset_period, edges.rate_reset_period) END,
        payment_reset := CASE WHEN rounded.payment_reset_period < 999
            THEN edges_under(rounded.payment_reset_period, edges.payment_reset_period) END,
        added_class := if(business = 'single_family', added_class, 0)
    ) AS class
FROM rounded, edges
