-- Grain: a value of a variable that a refit adds. Its class counts from 0; after those named come other and not given.
-- A number is the same value however it is spelled, and so is text in any case.
CREATE OR REPLACE TEMPORARY MACRO spelled(value) AS coalesce(
    regexp_replace(try_cast(value::VARCHAR AS DOUBLE)::VARCHAR, '\.0$', ''), nullif(lower(trim(value::VARCHAR)), '')
);

CREATE OR REPLACE TEMPORARY MACRO band_of(value, tops) AS CASE
    WHEN spelled(value) IS NULL THEN len(tops) + 2
    WHEN try_cast(value AS DOUBLE) IS NULL THEN len(tops) + 1
    ELSE len(list_filter(tops, lambda top: top < round(try_cast(value AS DOUBLE), 9)))
END;

CREATE OR REPLACE TEMPORARY MACRO value_of(value, names) AS
    if(spelled(value) IS NULL, len(names) + 1, coalesce(list_position(names, spelled(value)) - 1, len(names)))
