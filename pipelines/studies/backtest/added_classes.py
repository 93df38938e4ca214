"""The classes in which a refit takes an added variable, and its doubts about their weights."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipelines.core.database import query
from pipelines.core.errors import ProcessError
from pipelines.filings.tape.added import LAST_CLASSES, AddedVariable
from pipelines.studies.backtest.loans import Loans
from pipelines.studies.backtest.weights import added_name
from pipelines.studies.portfolio.columns import FEWEST_FOR_BANDS, Bands, Column

_MOST_VALUES = 20  # the rarer ones share the class `other`
_MOSTLY = 0.9
_THIN = 0.5  # the share of the loans with no class of their own that draws a caution
# A class whose rate of an outcome is this many times that of all the others gives the outcome away.
_TELLING_RATIO, _FEWEST_EVENTS = 25, 10
# A weaker leak looks like any good variable, and only its name can betray it.
_LATER = re.compile(
    r"(?<![a-z])(curr?|current|latest|last|recent|updated?|refresh(ed)?|ever|mod|modified|forbearance|"
    r"delinq[a-z]*|dlq|dpd|late|payoff|outcome|default(ed)?|loss)(?![a-z])"
)


def chosen_classes(column: Column, loans: Loans, last_month: int) -> AddedVariable:
    """The bands of `portfolio --by` for numbers, and otherwise the commonest values."""
    found = query(loans.connection, "backtest/added_values", column=column.field, last_month=last_month)
    if found.empty:
        raise ProcessError(
            f"{', '.join(loans.files)}: no loan to be fitted has a readable value of {column.name}"
        )
    bands, numbers = column.bands, pd.to_numeric(found["value"], errors="coerce")
    known = np.isfinite(numbers)
    is_amount = known.sum() >= FEWEST_FOR_BANDS and np.average(known, weights=found["loans"]) >= _MOSTLY
    if not bands and is_amount and not column.is_code:
        weights = found["loans"][known]
        bands = Bands.near(
            np.quantile(numbers[known], np.arange(1, 8) / 8, weights=weights, method="inverted_cdf")
        )
    if bands:
        tops = list(map(float, bands.tops))
        return AddedVariable(column.name, [*bands.names, *LAST_CLASSES], tops, field=column.field)
    values = sorted(found["value"][~found["value"].isin(LAST_CLASSES)][:_MOST_VALUES])
    return AddedVariable(column.name, [*values, *LAST_CLASSES], field=column.field)


def added_cautions(added: Sequence[AddedVariable], weights: pd.DataFrame) -> Iterator[str]:
    for variable in added:
        name, own = (
            variable.column,
            weights[(weights["variable"] == added_name(variable)) & (weights["quarters"] > 0)],
        )
        if (share := sum(variable.shares[-2:])) > _THIN:
            yield f"For {share:.0%} of the loans, {name} is not given, or is too rare for a class of its own."
        if _LATER.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()):
            yield (
                f"By its name, {name} may not have been known when the loan was made. If so, it flatters the "
                "model in any backtest, even out of time."
            )
        held = own[own["not_estimated"].notna() & (own["outcome"] == "default")]
        for (model, why), rows in held.groupby(["model", "not_estimated"]):
            yield (
                f"In the {model} model, {name} has no weight on default for {'; '.join(rows['class'])} "
                f"({why}). Such loans are taken to be of middling risk."
            )
        for outcome, rows in own.groupby("outcome"):
            sums = rows.groupby("class")[["events", "quarters"]].sum()
            rest = sums.sum() - sums
            ratios = sums["events"] / sums["quarters"] * rest["quarters"] / (rest["events"] + 1)
            if ((ratios > _TELLING_RATIO) & (sums["events"] >= _FEWEST_EVENTS)).any():
                yield (
                    f"{name} all but gives away each {outcome}. If it was not known when the loan was made, "
                    "as a status or a date of payoff is not, the weights and any backtest mean nothing."
                )
