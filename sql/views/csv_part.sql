UNION ALL BY NAME SELECT unnest({labels}), COLUMNS(lambda name: name NOT IN {labelled})
FROM read_csv({files}, columns = {types}, header = true, auto_detect = false, hive_partitioning = false,
    delim = ',', quote = '"', escape = '"', buffer_size = 4000000)
