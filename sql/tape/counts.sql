-- Grain: one row, counting the tape's loans and those for which something had to be assumed.
SELECT
    (SELECT count(*) FROM tape) AS loans_in,
    (SELECT count(*) FROM tape WHERE upb = 0) AS repaid,
    coalesce(sum(loans) FILTER (year_borrowed), 0)::BIGINT AS year_borrowed,
    coalesce(sum(loans) FILTER (census_division IS NULL), 0)::BIGINT AS in_territories,
    coalesce(sum(loans) FILTER (before_index), 0)::BIGINT AS before_index,
    (SELECT count(*) FROM contract_terms WHERE covered_upb IS NULL) AS idle_contracts,
    (SELECT count(*) FROM contract_terms WHERE covered_upb > 0 AND rating = 'unrated') AS unrated_contracts,
    (SELECT count(*) FROM tape
     WHERE upb > 0 AND loan_coverage > 0 AND loan_rating IS NULL AND business = 'single_family') AS unrated_cover,
    string_agg(DISTINCT hpi_place, ', ' ORDER BY hpi_place) FILTER (house_price_growth IS NULL) AS places_missing
FROM origins
