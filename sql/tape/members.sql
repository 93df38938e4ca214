-- Grain: the loans of one group, vintage and state.
-- Key: loan_group_id, vintage, state.
SELECT
    loan_group_id,
    year(tape.origination_date) AS vintage,
    tape.state::VARCHAR AS state,
    sum(tape.weight) AS loan_count,
    sum(classified.upb) AS upb
FROM classified
JOIN tape USING (loan_id)
JOIN loan_groups ON classified.class IS NOT DISTINCT FROM loan_groups.class
GROUP BY ALL
ORDER BY ALL
