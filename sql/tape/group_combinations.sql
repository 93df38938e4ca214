-- Grain: a distinct credit enhancement combination of a loan group (3.6.3.6.4.1[e]2).
-- Key: loan_group_id, loan_rating and the four contracts.
CREATE TEMPORARY VIEW combinations AS
WITH distinct_combinations AS (
    SELECT
        class, loan_rating, first_contract, second_contract, third_contract, fourth_contract,
        sum(upb) AS upb,
        round(weighted_avg(loan_coverage, classified.upb), 10) AS loan_coverage
    FROM classified
    WHERE loan_coverage IS NOT NULL OR first_contract IS NOT NULL
    GROUP BY ALL
)

SELECT
    loan_group_id,
    least(distinct_combinations.upb / unrounded_upb, 1) AS share,
    distinct_combinations.* EXCLUDE (class)
FROM distinct_combinations
JOIN loan_groups ON distinct_combinations.class IS NOT DISTINCT FROM loan_groups.class
