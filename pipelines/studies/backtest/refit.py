"""Table 3-35 estimated again on a user's own loans, with any variables that they add."""

import json
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import ProcessError
from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import texts
from pipelines.core.rulebook import ADDED, FITTED_ON, REFIT_CAUTIONS
from pipelines.core.templates import render
from pipelines.filings.tape.added import AddedVariable, classes_of
from pipelines.studies.backtest.added_classes import added_cautions, chosen_classes
from pipelines.studies.backtest.challenger import added_columns, class_shares
from pipelines.studies.backtest.loans import open_loan_files, sorted_outcomes
from pipelines.studies.backtest.market import month
from pipelines.studies.backtest.quarters import count_quarters
from pipelines.studies.backtest.study import Sources, left_out_text, market_for
from pipelines.studies.backtest.weights import (
    CLUSTER,
    COUNTS,
    EVENTS,
    MODELS,
    OUTCOMES,
    TABLE,
    VARIABLES,
    added_name,
    class_names,
    estimate,
    rule_weights,
)
from stress.flows import Floats
from stress.rule import Rule

OVERRIDES_FILE = "overrides.toml"

_logger = logging.getLogger(__name__)
# The usual rule of thumb for a logit.
_EVENTS_PER_WEIGHT = 10
_FEWEST_CLUSTERS = 20

_WEIGHTED = (
    "The tape's records have weights, and the counts are their sums. If a record stands for many loans, the "
    "evidence is thinner than the counts and the independent errors suggest."
)
_METHOD = [
    "Each loan's quarters run from its first payment, with the variables of 3.6.3.4.3.1 as the engine "
    "works them out from its schedule and the rates and house prices that followed. A quarter counts only "
    "if the loan is reported from its start and it ends by the cut-off. The quarter in which a loan is "
    "removed or matures does not.",
    "The changes of a variable's classes add to zero, so the intercept takes the level. The calibration "
    "constants stay as they are and the LTV weights are net of them: the refitted model gives these loans' "
    "experience, and no longer the benchmark's.",
    "Standard errors are clustered by the calendar quarter in which a loan's quarter ends, so they allow for "
    "a shock to all loans at once, though not for one that lasts. Those that take loan-quarters as "
    "independent are beside them.",
]


@dataclass(frozen=True, eq=False)
class Refit:
    """`summary` is the contents of refit.json, `weights` of weights.csv and `cells` of cells.csv."""

    summary: dict[str, Any] = field(repr=False)
    weights: pd.DataFrame
    cells: pd.DataFrame = field(repr=False)
    rule: Rule = field(repr=False)
    added: Sequence[AddedVariable] = field(default=(), repr=False)

    @property
    def overrides(self) -> dict[str, Any]:
        """For the `overrides` of any function that takes them."""
        tables = {name: self._table(name, "weight") for name in VARIABLES}
        weights = {
            f"{TABLE}.{name}": (rows if len(rows) > 1 else rows[0]).tolist() for name, rows in tables.items()
        }
        added = [
            {
                "column": each.column,
                **{name: list(getattr(each, name)) for name in ("classes", "tops", "shares")},
                "weights": self._table(added_name(each), "weight").tolist(),
            }
            for each in self.added
        ]
        about = {REFIT_CAUTIONS: self.summary["cautions"], FITTED_ON: self.summary["fitted_on"], ADDED: added}
        return weights | {name: value for name, value in about.items() if value}

    @property
    def next_quarter(self) -> Quarter:
        """The first that the weights have not seen."""
        return Quarter.parse(self.summary["fitted_on"]["last_quarter"]) + 1

    @property
    def not_estimated(self) -> list[str]:
        """A sentence for each variable with classes that have loans and keep their weight."""
        held = self.weights[self.weights["not_estimated"].notna() & (self.weights["quarters"] > 0)]
        return [
            f"{model}, {outcome}, {variable}{f' ({names})' if (names := '; '.join(rows['class'])) else ''}: "
            f"{why}"
            for (model, outcome, variable, why), rows in held.groupby(
                ["model", "outcome", "variable", "not_estimated"], sort=False
            )
        ]

    def write(self, folder: str | Path) -> None:
        """The files and page of `rbc refit`."""
        tables = {
            name: zip(
                class_names(name, self.rule), self._table(name, "weight").tolist(),
                self._table(name, "standard_error").tolist(), strict=True,
            )
            for name in VARIABLES
        }  # fmt: skip
        shared = {"found": self.summary, "not_estimated": self.not_estimated}
        added = self.overrides.get(ADDED, [])
        toml = render(
            "loans/overrides.toml", table=TABLE, tables=tables, added=added, toml=_as_toml, **shared
        )
        page = render(
            "loans/refit.html",
            generated=self.summary["generated"],
            statutory=False,
            next_quarter=self.next_quarter,
            text=texts()[self.rule.text],
            weights=with_none(self.weights).to_dict("records"),
            written=[OVERRIDES_FILE, "weights.csv", "cells.csv", "refit.json"],
            **shared,
        )
        with result_folder(Path(folder)) as staged:
            (staged / OVERRIDES_FILE).write_text(toml, encoding="utf-8")
            (staged / "index.html").write_text(page, encoding="utf-8")
            write_csv(self.weights, staged / "weights.csv")
            write_csv(self.cells, staged / "cells.csv")
            write_json(self.summary, staged / "refit.json")

    def _table(self, name: str, column: str) -> Floats:
        """As the rule prints it: a row a class, and a column for each model and outcome."""
        sizes = {added_name(each): len(each.classes) for each in self.added}
        table = np.zeros((sizes[name], 3, 2)) if name in sizes else rule_weights(self.rule, name)
        if column != "weight":
            table[:] = np.nan
        for row in self.weights[self.weights["variable"] == name].to_dict("records"):
            table[row["row"] - 1, MODELS.index(row["model"]), OUTCOMES.index(row["outcome"])] = row[column]
        return table.reshape(len(table), -1)


def _as_toml(value: object) -> str:
    """Of text, numbers and lists. JSON spells them as TOML does, but leaves some control characters bare."""
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", text)


def run_refit(sources: Sources, cut_off: Quarter | None, rule: Rule, add: Sequence[str] = ()) -> Refit:
    """With no `cut_off`, every record counts."""
    last_month = pd.Period(cut_off.end if cut_off else "2200-12", freq="M").ordinal
    if by_vintage := sorted_outcomes(sources.outcomes, sources.options)[1]:
        raise ProcessError(
            f"{by_vintage[0]}: has no column outcome, and a refit cannot use a table by vintage"
        )
    labels = list[str]()
    columns = added_columns(add, sources.loan_files, labels)
    with open_loan_files(sources.loans, sources.outcomes, sources.terms, sources.options, labels) as loans:
        if not loans.outcomes:
            raise ProcessError(
                f"{sources.loans[0]}: a refit needs the loans' monthly records, or a table of outcomes"
            )
        if cut_off and loans.first_start and loans.first_start + 3 > last_month:
            raise ProcessError(
                f"the cut-off, {cut_off}, is before any loan's first quarter ends: the earliest first "
                f"payment is in {month(loans.first_start + 1)}"
            )
        added = [chosen_classes(column, loans, last_month) for column in columns]
        loans.class_by(added)
        shares = class_shares(added, loans.kinds(last_month))
        added = [replace(each, shares=own.tolist()) for each, own in zip(added, shares, strict=True)]
        marks, weighted = loans.marks(last_month), len(loans.connection.table("loans").filter("weight != 1"))
        market, regional = market_for(loans, sources)
        counted = count_quarters(loans, market, last_month, rule)
    used = counted.loans.pop("used", 0)
    left_out = {reason: round(count) for reason, count in (loans.left_out | counted.loans).items()}
    if not used:
        raise ProcessError(
            "\n".join([f"there is no loan-quarter to fit ({left_out_text(left_out)})", *loans.cautions])
        )
    if not counted.cells[EVENTS].any(axis=None):
        raise ProcessError(f"none of the {used:,} loans defaults or prepays in the quarters that count")
    cells = _readable(counted.cells, added)
    weights, models = estimate(cells, rule, added)
    absent = [name for name in MODELS if name not in set(weights["model"])]
    cautions = [
        *regional,
        *loans.cautions,
        *market.cautions(loans.first_start),
        *_too_few_events(weights, models),
        *_too_few_quarters(models),
        *[_WEIGHTED] * bool(weighted),
        *added_cautions(added, weights),
    ]
    for caution in cautions:
        _logger.warning("%s", caution)
    summary = {
        "cut_off": cut_off and str(cut_off),
        "loan_count": used,
        "monthly_records": loans.monthly_records,
        "outcomes": loans.outcomes,
        "added": [each.column for each in added],
        "models": models,
        "left_out": left_out,
        "files": loans.files,
        "rule": rule.text,
        "statutory": False,
        "house_prices": str(sources.house_prices),
        "generated": market.generated,
        "cautions": cautions,
        "treatments": [
            *(f"The {name} model has no loans, and keeps its weights." for name in absent),
            *loans.definition,
            *_METHOD,
            *market.notes(loans.first_start),
            *loans.notes,
        ],
        "stand_ins": market.stand_ins,
        "overrides": dict(rule.overrides),
        "fitted_on": {
            "first_quarter": str(month(loans.first_start + 1).asfreq("Q")),
            "last_quarter": cells[CLUSTER].max(),
            "house_prices": str(sources.house_prices),
            "models": [each["model"] for each in models],
            "marks": marks,
        },
    }
    return Refit(summary, weights, cells, rule, added)


def _readable(counted: pd.DataFrame, added: Sequence[AddedVariable]) -> pd.DataFrame:
    """With a column for each added variable, quarters by name, and whole counts unless loans have weights."""
    classes = dict(zip(map(added_name, added), classes_of(counted["added_class"], added), strict=True))
    names = {each: str(month(3 * each).asfreq("Q")) for each in counted[CLUSTER].unique()}
    counts = counted[COUNTS] if (counted[COUNTS] % 1).any(axis=None) else counted[COUNTS].astype(int)
    variables = counted.drop(columns=["added_class", CLUSTER, *COUNTS])
    dates = counted[CLUSTER].map(names)
    return pd.concat([variables, counts, pd.DataFrame(classes, counted.index), dates], axis="columns")


def _too_few_quarters(models: list[dict[str, Any]]) -> list[str]:
    return [
        f"The {each['model']} model has seen {each['calendar_quarters']} calendar quarters. With under "
        f"{_FEWEST_CLUSTERS}, it has met one economy, and its clustered standard errors are too small."
        for each in models
        if each["calendar_quarters"] < _FEWEST_CLUSTERS
    ]


def _too_few_events(weights: pd.DataFrame, models: list[dict[str, Any]]) -> list[str]:
    fitted = weights.groupby(["model", "outcome"])["independent_standard_error"].count()
    return [
        f"The {each['model']} model has {each[events]:,} {events} for {count} weights. With under "
        f"{_EVENTS_PER_WEIGHT} a weight, the estimates are mostly noise."
        for each in models
        for outcome, events in zip(OUTCOMES, EVENTS, strict=True)
        if each[events] < _EVENTS_PER_WEIGHT * (count := fitted.get((each["model"], outcome), 0))
    ]
