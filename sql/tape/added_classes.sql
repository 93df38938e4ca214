-- Grain: a value of a variable that a refit adds. Its class counts from 0; after those named come other and not given.
-- A number is the same value however it is spelled, also as $1,200 or 12%, and so is text in any case.
CREATE OR REPLACE TEMPORARY MACRO as_number(value) AS coalesce(
    try_cast(value::VARCHAR AS DOUBLE),
    if(
        regexp_full_match(value::VARCHAR, '-?\$? ?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)? ?%?'),
        try_cast(translate(value::VARCHAR, '$,% ', '') || if(suffix(value::VARCHAR, '%'), 'e-2', '') AS DOUBLE),
        NULL
    )
);

CREATE OR REPLACE TEMPORARY MACRO spelled(value) AS coalesce(
    regexp_replace(as_number(value)::VARCHAR, '\.0$', ''), nullif(lower(trim(value::VARCHAR)), '')
);

CREATE OR REPLACE TEMPORARY MACRO band_of(value, tops) AS CASE
    WHEN spelled(value) IS NULL THEN len(tops) + 2
    WHEN as_number(value) IS NULL THEN len(tops) + 1
    ELSE len(list_filter(tops, lambda top: top < round(as_number(value), 9)))
END;

CREATE OR REPLACE TEMPORARY MACRO value_of(value, names) AS
    if(spelled(value) IS NULL, len(names) + 1, coalesce(list_position(names, spelled(value)) - 1, len(names)))
