-- Grain: a loan, by a digest that tells it again in other files. The lowest are a random sample of the loans.
-- Key: mark. With $among, only those.
SELECT left(md5(concat_ws(' ', ltrim(upper(loan_id), '0'), start, round(upb_orig)::BIGINT)), 12) AS mark
FROM loans
WHERE left_out_because IS NULL AND start + 3 <= $last_month AND ($among::VARCHAR[] IS NULL OR mark IN (SELECT unnest($among::VARCHAR[])))
ORDER BY mark
LIMIT 100
