"""What a refit's overrides hold beyond Table 3-35: added variables, and what the weights were fitted on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import DEFAULT_TEXT
from pipelines.core.rulebook import ADDED, FITTED_ON, REFIT_CAUTIONS, read_overrides, rule_with
from pipelines.filings.derived.loans import LoanSources
from pipelines.filings.public_loans.terms import BadTerm
from pipelines.filings.tape.added import LAST_CLASSES, AddedVariable, classes_of
from pipelines.studies.backtest.weights import MODELS
from pipelines.studies.portfolio.columns import Column, find_column
from stress.flows import Floats
from stress.rule import Rule

MOST_VARIABLES = 8
# The rule already sees a tape's other fields, or they change as a loan ages.
_KNOWN_WHEN_MADE = ("credit_score", "dti", "cltv", "purpose", "seller", "state")
_LARGEST_WEIGHT = 20
_LARGEST_SHIFT = 0.25  # in a class's share of the loans
_REFIT_HEADING = b"estimated by `rbc refit`"  # all that marks the file of an earlier release
_UNRECORDED = (
    "Its file does not record its cautions or what it was fitted on, as earlier releases did not. The "
    "weights may be mostly noise, and a backtest may be in sample: run `rbc refit` again."
)


@dataclass(frozen=True)
class FittedOn:
    first_quarter: Quarter
    last_quarter: Quarter
    house_prices: str
    models: Sequence[str]  # those of Table 3-35 that had loans
    marks: Sequence[str]  # digests of a sample of the loans

    def cautions(self, kinds: pd.DataFrame, house_prices: str) -> list[str]:
        plain = (kinds["product"] == "frm30") & ~kinds["government"].isin([True])
        models = np.select([plain, kinds["product"].isin(["arm", "step_arm"])], MODELS[:2], MODELS[2])
        found = [
            f"{count:,.0f} loans take the {model} model, which had no loans in the refit. They keep the "
            "rule's weights, and no added variable applies to them."
            for model, count in kinds.groupby(models)["loans"].sum().items()
            if model not in self.models
        ]
        if self.house_prices != house_prices:
            found.append(
                f"The weights were fitted with --house-prices {self.house_prices}, not {house_prices}."
            )
        return found


@dataclass(frozen=True)
class Challenger:
    added: Sequence[AddedVariable] = ()
    fitted_on: FittedOn | None = None

    def among(self, sources: LoanSources, labels: list[str]) -> "Challenger":
        """With each variable's field in these loans. `labels` gains the columns that no table declares."""
        try:
            columns = added_columns([each.column for each in self.added], sources, labels)
        except BadTerm as error:
            files = ", ".join(path.name for path in sources.loans)
            raise ProcessError(f"{files}: the overrides add a variable, and {error.cause}") from None
        added = [replace(each, field=own.field) for each, own in zip(self.added, columns, strict=True)]
        return replace(self, added=added)

    def weights(self, codes: ArrayLike) -> Floats:
        """The engine's `added_weight` for these values of `added_class`."""
        total = np.zeros((np.size(codes), 6))
        for each, classes in zip(self.added, classes_of(codes, self.added), strict=True):
            total += np.array(each.weights)[classes]
        return total.reshape(-1, 3, 2)

    @property
    def recorded(self) -> list[dict[str, Any]]:
        """The added variables, as the overrides hold them."""
        return [{name: value for name, value in vars(each).items() if name != "field"} for each in self.added]

    def cautions(self, kinds: pd.DataFrame, house_prices: str) -> list[str]:
        """Where the loans are unlike those fitted. `kinds` is as `Loans.kinds` gives it."""
        found = self.fitted_on.cautions(kinds, house_prices) if self.fitted_on else []
        for each, shares in zip(self.added, class_shares(self.added, kinds), strict=True):
            shifts = shares - each.shares
            if shifts[at := int(shifts.argmax())] > _LARGEST_SHIFT:
                found.append(
                    f"By {each.column}, {shares[at]:.0%} of these loans are in the class "
                    f"{each.classes[at]!r}, against {each.shares[at]:.0%} of those fitted. Either the "
                    "books are unlike, or the column's units or codes are."
                )
            if (unseen := (shares > 0) & np.equal(each.shares, 0)).any():
                found.append(
                    f"By {each.column}, {shares[unseen].sum():.1%} of these loans are in a class that had no "
                    f"loans in the refit ({'; '.join(np.array(each.classes)[unseen])}). It has no weight, so "
                    "they are taken to be of middling risk."
                )
        return found


def class_shares(added: Sequence[AddedVariable], kinds: pd.DataFrame) -> list[Floats]:
    counts = kinds["loans"].to_numpy(float)
    return [
        np.bincount(classes, counts, len(each.classes)) / (counts.sum() or 1)
        for each, classes in zip(added, classes_of(kinds["added_class"], added), strict=True)
    ]


def added_columns(names: Sequence[str], sources: LoanSources, labels: list[str]) -> list[Column]:
    if len(names) > MOST_VARIABLES:
        raise BadTerm("add", f"takes at most {MOST_VARIABLES} columns")
    columns = list[Column]()
    for name in map(str.strip, names):
        if (column := find_column(name, sources, labels)) is None:
            raise BadTerm(
                "add",
                f"{name!r} is not a column of these loans. A variable is one of "
                f"{', '.join(_KNOWN_WHEN_MADE)}, a name in the files' header, or a publisher's field, such "
                "as borrowers or field_14",
            )
        if not column.is_label and column.field not in _KNOWN_WHEN_MADE:
            raise BadTerm("add", f"{name!r} is in the rule's model already, or changes as a loan ages")
        if column.field in (each.field for each in columns):
            raise BadTerm("add", f"{name!r} is given twice")
        columns.append(column)
    return columns


def read_model(
    overrides: Mapping[str, Any] | str | Path | None, text: str = DEFAULT_TEXT
) -> tuple[Rule, Challenger]:
    """For the commands that see each loan, and so can apply added variables."""
    file = Path(overrides) if isinstance(overrides, str | Path) else None
    named = read_overrides(file) if file else dict(overrides or {})  # type: ignore[arg-type]
    name = ADDED
    try:
        added = [_checked(AddedVariable(**each)) for each in named.pop(ADDED, ())]
        name, fitted_on = FITTED_ON, None
        if own := named.get(FITTED_ON):
            first, last = (Quarter.parse(own[f"{end}_quarter"]) for end in ("first", "last"))
            fitted_on = FittedOn(
                first, last, own["house_prices"], list(own["models"]), list(map(str, own["marks"]))
            )
    except (TypeError, ValueError, KeyError, AttributeError) as error:
        cause = f"is not as `rbc refit` writes it: {error}"
        raise InputRefused(Fault(str(file or "overrides"), cause, field=name, rule="settings-03")) from None
    more = [f"It added to the rule's variables: {', '.join(each.column for each in added)}."] * bool(added)
    if file and not fitted_on and _REFIT_HEADING in file.read_bytes():
        more.append(_UNRECORDED)
    if more and isinstance(cautions := named.get(REFIT_CAUTIONS, []), list):
        named[REFIT_CAUTIONS] = more + cautions
    return rule_with(named, file, text), Challenger(added, fitted_on)


def _checked(each: AddedVariable) -> AddedVariable:
    count, weights, tops = len(each.classes), np.array(each.weights, float), np.array(each.tops, float)
    names = [each.column, *each.classes]
    if not all(isinstance(name, str) for name in names) or tuple(names[-2:]) != LAST_CLASSES:
        raise ValueError(f"the classes of {each.column} must be text, and end with {LAST_CLASSES}")
    if weights.shape != (count, 6) or np.array(each.shares, float).shape != (count,):
        raise ValueError(f"{each.column} needs a share and six weights for each of its {count} classes")
    if not (np.abs(weights) <= _LARGEST_WEIGHT).all():
        raise ValueError(f"the weights of {each.column} must lie within {_LARGEST_WEIGHT} of zero")
    if len(tops) and (tops.shape != (count - 3,) or not (np.diff(tops) > 0).all()):
        raise ValueError(f"{each.column} needs {count - 3} rising tops")
    return replace(each, tops=tops.tolist(), weights=weights.tolist())
