-- Grain: a state, or a division for cohorts that name no state, with the loans that the models can take.
-- Key: place.
SELECT place, sum(weight) AS loans FROM loans WHERE left_out_because IS NULL GROUP BY place
