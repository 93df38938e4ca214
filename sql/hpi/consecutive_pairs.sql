-- Grain: a sale and the one before it. Key: the property and sold.
CREATE TEMPORARY VIEW pairs AS
SELECT
    state,
    lag(period) OVER property AS bought,
    period AS sold,
    log_price - lag(log_price) OVER property AS log_ratio
FROM period_sales
WINDOW property AS (PARTITION BY property_id, state ORDER BY period)
QUALIFY bought IS NOT NULL
