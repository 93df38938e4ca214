-- Grain: a loan that has monthly records, with how and when it ended, if it has.
-- Key: loan_key. A default is one of 12 CFR 1750.11(f): a sale to a third party (02), a short sale (03), a
-- property acquired (09, or its status), a note sold for a loss (15), or another credit event (97, 98).
CREATE TABLE histories AS
WITH spans AS (
    SELECT
        loan_key,
        sum(records) AS records,
        min(period) AS first_month,
        max(period) AS last_month,
        min(period) FILTER (property_acquired) AS acquired_month,
        min(period) FILTER (zero_balance_code > 0) AS ended_month,
        arg_min(zero_balance_code, period) FILTER (zero_balance_code > 0) AS code,
        arg_max(upb, period) FILTER (upb > 0) AS last_upb,
        coalesce(arg_max(deferred, period), 0) AS last_deferred,
        arg_max(forgiven, period) AS last_forgiven,
        coalesce(arg_max(rate, period) FILTER (rate > 0), max(rate_orig)) AS last_rate
    FROM records
    WHERE has_month
    GROUP BY loan_key
),

-- Freddie Mac's loss is $published. Fannie Mae's is worked out as its own sample program does, once the property
-- is sold and its figures are in.
settlements AS (
    SELECT
        loan_key, source_file, period, loss,
        coalesce(nullif(removed_upb, 0), last_upb) AS upb_lost,
        -- From the last installment to the sale, on the balance that bears interest, less 35 basis points.
        (upb_lost - last_deferred) * (last_rate - 0.0035) / 12 * date_diff('month', last_paid, coalesce(disposed, period))
            AS interest,
        list_sum([abs(expenses), legal_costs, repair_costs, recovery_costs, holding_costs, taxes]) AS costs,
        list_sum([sale_proceeds, insurance_proceeds, make_whole_proceeds, other_proceeds]) AS proceeds,
        list_sum([upb_lost, interest, last_forgiven, costs, -if($published, abs(proceeds), proceeds)]) AS worked_loss,
        $published OR coalesce(costs, proceeds) IS NOT NULL AS settled
    FROM records
    JOIN spans USING (loan_key)
    WHERE if($published, loss IS NOT NULL, disposed IS NOT NULL OR sale_proceeds IS NOT NULL)
        AND code IN (2, 3, 9, 15, 97, 98) AND period >= ended_month
),

-- Freddie Mac reversed its signs in Release 47, so the parts of a file's losses show which way they run.
losses AS (
    SELECT
        loan_key,
        upb_lost,
        coalesce(loss * if(sum(loss * worked_loss) OVER (PARTITION BY source_file) < 0, -1, 1), worked_loss) AS net_loss
    FROM settlements
    WHERE upb_lost > 0 AND settled
    QUALIFY row_number() OVER (PARTITION BY loan_key ORDER BY period DESC) = 1
)

SELECT
    loan_key, records, first_month, last_month,
    CASE
        WHEN acquired_month IS NOT NULL OR code IN (2, 3, 9, 15, 97, 98) THEN 'default'
        WHEN code = 1 THEN 'repaid'
        WHEN code IS NOT NULL THEN 'removed'
    END AS event,
    least(acquired_month, ended_month) AS event_month,
    upb_lost, net_loss
FROM spans
LEFT JOIN losses USING (loan_key)
