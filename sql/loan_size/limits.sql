-- Grain and key: acquisition_year, state. A table, so that each batch need not convert the frame.
CREATE TABLE limits AS
SELECT acquisition_year::BIGINT AS acquisition_year, state, conforming_limit::DECIMAL(18, 2) AS conforming_limit
FROM limit_frame
