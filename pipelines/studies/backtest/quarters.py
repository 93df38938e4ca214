"""Counts loan-quarters, and the defaults and prepayments among them, by the classes of Table 3-35."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from pipelines.core.database import Connection, connect, query, sql_text
from pipelines.core.progress import progress
from pipelines.studies.backtest.loans import Loans, runs_of
from pipelines.studies.backtest.market import Market
from stress.flows import MONTHS, QUARTERS
from stress.records import Records
from stress.rule import Rule
from stress.whole_loans.book import LoanGroup
from stress.whole_loans.group import conditions_in
from stress.whole_loans.history import explanatory_variables, in_region

_QUARTER_ENDS = 3 * np.arange(1, QUARTERS + 1)
_LOANS_AT_ONCE = 1 << 13
_COUNTS_HELD = 1 << 20


@dataclass(frozen=True)
class Counted:
    cells: (
        pd.DataFrame
    )  # the variables, `added_class` and `calendar_quarter`, then quarters, defaults and prepayments
    loans: Counter[str]  # those used, and the others by reason


def count_quarters(loans: Loans, market: Market, cut_off: int, rule: Rule) -> Counted:
    """A quarter counts if the loan is reported from its start, and it ends by the month `cut_off`."""
    tally, counts, held = Counter[str](), list[pa.Table](), _COUNTS_HELD
    with connect("500MB") as connection, progress("Counting loan-quarters"):
        for frame, book in loans.batches():
            for cohort in runs_of(frame, "start"):
                for first in range(cohort.start, cohort.stop, _LOANS_AT_ONCE):
                    rows = slice(first, min(first + _LOANS_AT_ONCE, cohort.stop))
                    used = np.zeros(rows.stop - first, bool)
                    for quarters in _loan_quarters(
                        frame.iloc[rows], book.groups[rows], used, market, cut_off, rule
                    ):
                        connection.register("loan_quarters", quarters)
                        counts.append(connection.sql(sql_text("backtest/count_quarters")).to_arrow_table())
                    tally["used"] += int(used.sum())
                    tally["no whole quarter within the cut-off, records and market files"] += int(
                        (~used).sum()
                    )
                if sum(map(len, counts)) > held:
                    counts = [pa.Table.from_pandas(_merged(connection, counts)).cast(counts[0].schema)]
                    held = max(held, 2 * len(counts[0]))
        return Counted(_merged(connection, counts) if counts else pd.DataFrame(), +tally)


def _merged(connection: Connection, counts: list[pa.Table]) -> pd.DataFrame:
    connection.register("counted", pa.concat_tables(counts))
    return query(connection, "backtest/cells")


def _loan_quarters(
    frame: pd.DataFrame,
    groups: Records[LoanGroup],
    used: np.ndarray,
    market: Market,
    cut_off: int,
    rule: Rule,
) -> Iterator[pa.Table]:
    """Of loans that began in one month, a decade at a time. Marks in `used` those that give any."""
    start, seen = int(frame["start"].iloc[0]), frame["months_seen"].iloc[0]
    first_age, event_age = (frame[name].to_numpy(float)[:, None] for name in ("first_age", "event_age"))
    defaulted, prepaid = (
        frame["event"].isin([name]).to_numpy()[:, None] for name in ("default", "prepayment")
    )
    # A loan that leaves for any other reason says nothing of that quarter; nor does its quarter of maturity.
    last_end = np.where(defaulted | prepaid, event_age + 2, event_age - 1)
    last_end = np.minimum(last_end, groups[LoanGroup.remaining_term][:, None] - 1)
    last_end = np.minimum(last_end, cut_off - start if pd.isna(seen) else min(seen, cut_off - start))
    places, groups = frame["hpi_place"].to_numpy(), groups.copy()
    for age in range(0, int(last_end.max()), MONTHS):
        ends, reach = age + _QUARTER_ENDS, market.months_after(start + age, set(places))
        counted = (ends - 2 >= first_age) & (ends <= np.minimum(last_end, age + reach))
        used |= counted.any(axis=1)
        scenario = market.actual(start + age, rule)
        conditions, parts = conditions_in(scenario, rule), []
        for place in dict.fromkeys(places):
            if (rows := (places == place) & (last_end[:, 0] > age)).any():
                regional = in_region(conditions, market.house_price_growth(start + age, place))
                variables, groups[rows] = explanatory_variables(groups[rows], scenario, regional, rule)
                ending = event_age[rows] <= ends
                more = {name: frame[name].to_numpy()[rows, None] for name in ("added_class", "weight")}
                more["calendar_quarter"] = (start + ends) // 3
                variables |= {name: np.broadcast_to(values, ending.shape) for name, values in more.items()}
                variables |= {"defaulted": ending & defaulted[rows], "prepaid": ending & prepaid[rows]}
                parts.append(pa.table({name: values[counted[rows]] for name, values in variables.items()}))
        yield pa.concat_tables(parts)
        if reach < MONTHS:
            return
