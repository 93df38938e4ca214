-- Grain: one row, counting the tape's loans for which a figure had to be assumed.
SELECT
    count(*) FILTER (reported_upb IS NULL) AS scheduled,
    count(*) FILTER (reported_upb IS NOT NULL AND age_then < age) AS rolled_forward,
    count(*) FILTER (age - if(period IS NULL, 0, age_then) > 12) AS unseen_for_a_year,
    count(*) FILTER (recast) AS recast,
    count(*) FILTER (property_acquired) AS property_acquired,
    count(*) FILTER (coverage_unknown) AS coverage_unknown,
    count(*) FILTER (interest_only_assumed) AS interest_only_assumed,
    count(*) FILTER (arm_assumed) AS arm_assumed
FROM loans
WHERE not_on_tape_because IS NULL
