-- Its first part has no rows, so that the view has all its columns in an empty home too.
CREATE OR REPLACE VIEW {name} AS
SELECT quarter, enterprise, version, is_basis, {columns}
FROM (
SELECT {blanks} WHERE false
{parts});
