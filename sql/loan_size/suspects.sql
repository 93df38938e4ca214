-- Grain: a loan record whose hash occurs more than once. Rows are added in the order read, so rowid is the key.
CREATE TABLE suspects (enterprise VARCHAR, loan_number VARCHAR, source_file VARCHAR, source_line BIGINT)
