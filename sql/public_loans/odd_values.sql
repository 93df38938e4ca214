-- Grain: a field with values that cannot be its own, with their number and the first of them.
-- Key: field. A few odd figures are the publisher's, so each check allows a share. Its codes for "unknown" pass.
CREATE OR REPLACE MACRO odd(field, value, wrong, allowed, expected) AS {
    field: field, expected: expected, wrong: count(value) FILTER (wrong), given: count(value), allowed: allowed::DOUBLE,
    first: min({file: source_file, line: source_line, value: value}) FILTER (wrong AND value IS NOT NULL)
        ::STRUCT(file VARCHAR, line BIGINT, value VARCHAR)
};
-- A data frame may have filled its empty cells with zeros.
CREATE OR REPLACE MACRO undated(field, unread) AS odd(field, unread, try_cast(unread AS DOUBLE) IS DISTINCT FROM 0, 0, 'dates');

WITH checks AS (
    SELECT unnest([
        odd('zero_balance_code', zero_balance_code, zero_balance_code NOT IN (0, 1, 2, 3, 6, 9, 15, 16, 96, 97, 98), 0,
            'one of the publisher''s codes'),
        odd('status', status, coalesce(try_cast(status AS DOUBLE) > 999, upper(status) NOT IN ('R', 'RA', 'X', 'XX')), 0,
            'a count of months'),
        odd('modified', modified, upper(modified) NOT IN ('Y', 'N', 'P'), 0, 'Y, N or P'),
        odd('interest_only', interest_only, upper(interest_only) NOT IN ('Y', 'N'), 0, 'Y or N'),
        odd('occupancy', occupancy, upper(occupancy) NOT IN ('P', 'O', 'S', 'I', 'U', '9'), 0, 'P, S or I'),
        odd('purpose', purpose, upper(purpose) NOT IN ('P', 'C', 'N', 'R', 'U', '9'), 0, 'P, C, N, R or U'),
        odd('credit_score', credit_score, credit_score NOT BETWEEN 300 AND 850 AND credit_score != 9999, 0.05,
            'from 300 to 850'),
        odd('dti', round(100 * dti, 4), dti > 0.655 AND dti < 9.98, 0.05, 'at most 65%'),
        odd('ltv', round(100 * ltv, 4), ltv < 0.45, 0.5, '45% or more, as most are'),
        odd('cltv', round(100 * cltv, 4), cltv < ltv - 0.015 AND ltv < 9.98, 0.05, 'at least the LTV'),
        odd('coverage', round(100 * nullif(coverage, 0), 4), coverage NOT BETWEEN 0.01 AND 0.555 AND coverage < 9.98, 0.05,
            'from 1% to 55%'),
        odd('amount', amount, amount < 1000, 0.05, '$1,000 or more'),
        odd('rate_orig', round(100 * rate_orig, 4), rate_orig < 0.01, 0.05, '1% or more'),
        odd('term', term, term < 36, 0.5, '36 months or more'),
        odd('upb', nullif(upb, 0), upb < 1000, 0.75, '$1,000 or more, as most are'),
        odd('remaining', remaining, remaining < 36, 0.75, '36 months or more, as most are'),
        undated('maturity', maturity_unread), undated('amortizes_from', amortizes_from_unread),
        undated('last_paid', last_paid_unread), undated('disposed', disposed_unread),
        -- The releases differ in their last columns, so a file that has lost one may be as wide as another release.
        odd('the last amount', last_figure, regexp_matches(last_figure, '^[A-Za-z]$'), 0, 'numbers'),
        odd('loss', loss, loss != 0 AND coalesce(zero_balance_code, 0) IN (0, 1), 0, 'on loans that defaulted'),
        -- Only Freddie Mac, whose loan numbers begin with a letter, publishes a loss.
        odd('loss', if(loan_key >= 'A' AND coalesce(sale_proceeds, expenses) IS NOT NULL, coalesce(loss, 0), NULL),
            coalesce(loss, 0) = 0, 0.5, 'filled in, as most are after a sale'),
        odd('rate', if(upb > 0, round(100 * rate, 4), NULL), rate = 0, 0.5, 'above zero'),
        odd('deferred', nullif(deferred, 0), deferred >= nullif(upb, 0), 0.5, 'less than the whole balance')
    ]) AS found
    FROM records
)

SELECT found.field, found.expected, found.wrong, found.first.file, found.first.line, found.first.value
FROM checks
WHERE found.wrong > found.allowed * found.given
ORDER BY found.field
