-- One row: the day of the tape's first single family loan, if it has one.
SELECT min(origination_date) AS day FROM tape WHERE business = 'single_family'
