UNION ALL BY NAME SELECT unnest({labels}), COLUMNS(lambda name: name NOT IN {labelled})
FROM read_parquet({files}, union_by_name = true, hive_partitioning = false)
