-- Grain: a sale and any earlier one. Key: the property, bought and sold.
CREATE TEMPORARY VIEW pairs AS
SELECT
    later.state,
    earlier.period AS bought,
    later.period AS sold,
    later.log_price - earlier.log_price AS log_ratio
FROM period_sales AS earlier
JOIN period_sales AS later
    ON later.property_id = earlier.property_id
    AND later.state IS NOT DISTINCT FROM earlier.state
    AND later.period > earlier.period
