UNION ALL BY NAME SELECT unnest(from_json({rows}, {types}), recursive := true)
