-- Table 3-59. Grain: one row for each original-LTV class, held or not. Key: ltv_class.
-- Reads loan_groups and ltv_classes (position, ltv_class, above, up_to).
WITH sold AS (
    SELECT
        -- 0.80, averaged or kept in single precision, can come out a hair above it, and belongs in 75-80.
        round(ltv_orig, 6) AS ltv,
        upb * upb_scale_factor AS weight,
        ltv_orig * upb / upb_orig AS aoltv
    FROM loan_groups
    WHERE business = 'single_family' AND portfolio = 'sold' AND upb * upb_scale_factor > 0
),
by_class AS (
    SELECT
        position,
        ltv_class,
        count(weight) AS loan_groups,
        -- Ordered sums give the same bits whatever the order of rows or the number of threads.
        coalesce(sum(weight ORDER BY weight), 0) AS upb,
        sum(weight * aoltv ORDER BY weight * aoltv) AS weighted_aoltv
    FROM ltv_classes
    LEFT JOIN sold ON ltv > above AND ltv <= up_to
    GROUP BY position, ltv_class
)
SELECT
    ltv_class,
    upb / (SELECT sum(upb ORDER BY position) FROM by_class) AS upb_share,
    weighted_aoltv / upb AS aoltv,
    loan_groups,
    upb
FROM by_class
ORDER BY position
