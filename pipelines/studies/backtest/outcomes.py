"""What became of each loan, from a plain table, and the weights that allow for loans lost from sight."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np

from pipelines.core.database import Connection, execute, query
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality.rows import refuse_rows
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import ReadOptions, scan_table
from pipelines.studies.backtest.market import first_month_of, month
from pipelines.studies.backtest.tables import LOAN_OUTCOMES, MATCHED_RULES
from stress.flows import Floats

NO_OUTCOME = "no row in the table of outcomes"
_MANY_REMOVED, _MANY_ODD = 0.05, 0.25
_QUIET_LOAN_MONTHS = 1500  # in which several loans would end, even at the slowest rates
_DOUBTS = {
    "unlisted": "{unlisted:,} loans have no row in the table of outcomes, and are left out. If they are "
    "those that did not default, the observed rates are too high: list them as open or prepaid.",
    "strays": "{strays:,} rows of the table of outcomes are of no loan given. If the loans that ended are "
    "missing from the loans' file, the observed rates are too low.",
    "none_open": "No loan in the table is open. If it lists only those that have ended, the observed rates "
    "are too high.",
    "none_prepaid": "No loan in the table was prepaid, though the model lets loans prepay. If they are "
    "listed as open or removed, the comparison is unsound.",
    "on_one_date": "{on_one_date:,} defaults or prepayments have one date, as do all of their kind. It "
    "should be that of the loan's end, and not of the table.",
    "at_once": "{at_once:,} loans are dated no later than their first payment, as are most with their "
    "outcome. The date should be that of the outcome, and not of the loan.",
    "late_start": "No loan ends before {first_end}, though many were made long before. If those that ended "
    "sooner are missing, the rates are of survivors: backtest with --from {first_quarter}, and do not refit.",
    "lost": "{lost:,} open loans were last seen before others of their year. They count for as long as they "
    "were seen, and are taken to be no riskier after that than the loans still seen.",
    "ended_later": "{ended_later:,} loans ended after the open loans of their year were last seen, and "
    "those ends are not counted. An open loan's date is when it was last known to be outstanding.",
    "quiet": "No loan ends in the last {quiet_months} months of the table. If the open loans' date is later "
    "than the records go, the observed rates are too low.",
    "removed": "{removed:,} of {followed:,} loans were removed, and a backtest counts them as never "
    "defaulting. List a loan that merely left your sight as open, with the date when it was last seen.",
    "unsettled": "Only {settled:,} of the {defaulted:,} defaults have a balance and a loss, and so count in "
    "the observed severity. Write 0 where nothing was lost.",
    "lost_without_default": "{lost_without_default:,} loans have a loss and did not default. It is not "
    "counted.",
    "vast_losses": "Losses or gains of over twice the amount lent count in the observed severity. The table "
    "has {vast_losses:,}, such as that of loan {vast_example}.",
    "odd_losses": "Many of the {settled:,} losses are gains, under $100, or over 150% of the balance, so the "
    "observed severity is in doubt. A loss is a positive number of dollars.",
}


def join_outcomes(connection: Connection, paths: Sequence[Path], options: ReadOptions) -> None:
    """Gives the table `source` the columns that monthly records would."""
    scan_table(connection, paths, LOAN_OUTCOMES, "outcomes", options)
    execute(connection, "backtest/match_outcomes")
    refuse_rows(connection, {"matched": MATCHED_RULES}, today=date.today())
    matched = connection.table("matched")
    if not len(matched.filter("loan_key IS NOT NULL")):
        theirs, ours = (
            each.min("loan_id").fetchall()[0][0] for each in (matched, connection.table("source"))
        )
        cause = f"has none of the loans: its ids are like {theirs!r}, and theirs like {ours!r}"
        raise InputRefused(Fault(str(paths[0]), cause, field="loan_id", rule="backtest-11"))
    execute(connection, "backtest/with_outcomes", no_outcome=NO_OUTCOME)


def outcome_cautions(connection: Connection, unlisted: float, since: Quarter | None) -> list[str]:
    """`unlisted` loans have no row in the table. Nothing before `since` will be scored."""
    count = query(connection, "backtest/outcome_counts").iloc[0].to_dict() | {"unlisted": round(unlisted)}
    loans, settled, first_end = count["followed"], count["settled"], month(count["first_end"])
    count |= {"first_end": first_end, "first_quarter": (first_end + 2).asfreq("Q")}
    found = count | {
        "late_start": count["waited_months"] > _QUIET_LOAN_MONTHS
        and not (since and first_month_of(since) >= first_end.ordinal),
        "none_open": loans and not count["still_open"],
        "none_prepaid": loans and not count["prepaid"],
        "quiet": count["quiet_months"] * count["still_open"] > _QUIET_LOAN_MONTHS
        and count["quiet_months"] > 6,
        "removed": count["removed"] > _MANY_REMOVED * loans,
        "unsettled": count["losses_given"] and count["defaulted"] > settled,
        "odd_losses": count["odd_losses"] > _MANY_ODD * settled or count["not_dollars_lost"] > settled / 2,
    }
    return [sentence.format(**count) for doubt, sentence in _DOUBTS.items() if found[doubt]]


class Sight:
    """The chance that a loan which is still outstanding is still seen, by Kaplan and Meier's estimate.

    Weighing each loan by its inverse gives the estimate of Aalen and Johansen for competing risks.
    """

    def __init__(self, connection: Connection) -> None:
        lost = query(connection, "backtest/lost")
        self._shares = {cohort: rows.set_index("month")["share"] for cohort, rows in lost.groupby("cohort")}

    def weights(self, start: int, after: int, months: int, event_age: Floats) -> Floats | float:
        """Of loans that began in the month `start`, and are scored from the age `after` through `months`."""
        if (shares := self._shares.get((start - 1) // 12)) is None:
            return 1.0
        own = shares.reindex(start + np.arange(months + 1), fill_value=0).to_numpy()
        chances = np.where(np.arange(months + 1) > after, 1 - own, 1).cumprod()
        seen = chances[np.minimum(event_age, months).astype(int)]
        return np.divide(1, seen, out=np.zeros(len(seen)), where=seen > 0)
