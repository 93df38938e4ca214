-- Grain: a state of the single family loans, at its first line. Key: state.
CREATE VIEW tape_states AS
SELECT
    state,
    min(first_seen)[1] AS source_file,
    min(first_seen)[2] AS source_line,
    bool_or(average_loan_size IS NULL) AS unsized
FROM origins
GROUP BY state
