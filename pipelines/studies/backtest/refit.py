"""Table 3-35 estimated again on a user's own monthly records."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import ProcessError
from pipelines.core.output import result_folder, with_none, write_csv, write_json
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import texts
from pipelines.core.templates import render
from pipelines.studies.backtest.loans import open_loan_files
from pipelines.studies.backtest.market import month
from pipelines.studies.backtest.quarters import count_quarters
from pipelines.studies.backtest.study import DEFAULT_DEFINED, Sources, left_out_text, market_for
from pipelines.studies.backtest.weights import (
    EVENTS,
    MODELS,
    OUTCOMES,
    TABLE,
    VARIABLES,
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

_METHOD = [
    "Each loan's quarters run from its first payment, with the variables of 3.6.3.4.3.1 as the engine "
    "works them out from its schedule and the rates and house prices that followed. A quarter counts only "
    "if the loan is reported from its start and it ends by the cut-off. The quarter in which a loan is "
    "removed or matures does not.",
    "The changes of a variable's classes add to zero, so the intercept takes the level. The calibration "
    "constants stay as they are and the LTV weights are net of them: the refitted model gives these loans' "
    "experience, and no longer the benchmark's.",
    "Standard errors take loan-quarters as independent. Loans share their economy, so they are too small.",
]


@dataclass(frozen=True, eq=False)
class Refit:
    """`summary` is the contents of refit.json, `weights` of weights.csv and `cells` of cells.csv."""

    summary: dict[str, Any] = field(repr=False)
    weights: pd.DataFrame
    cells: pd.DataFrame = field(repr=False)
    rule: Rule = field(repr=False)

    @property
    def overrides(self) -> dict[str, Any]:
        """For the `overrides` of any function that takes them."""
        tables = {name: self._table(name, "weight") for name in VARIABLES}
        return {
            f"{TABLE}.{name}": (rows if len(rows) > 1 else rows[0]).tolist() for name, rows in tables.items()
        }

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
        toml = render("loans/overrides.toml", table=TABLE, tables=tables, **shared)
        page = render(
            "loans/refit.html",
            generated=self.summary["generated"],
            statutory=False,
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
        table = rule_weights(self.rule, name)
        if column != "weight":
            table[:] = np.nan
        for row in self.weights[self.weights["variable"] == name].to_dict("records"):
            table[row["row"] - 1, MODELS.index(row["model"]), OUTCOMES.index(row["outcome"])] = row[column]
        return table.reshape(len(table), -1)


def run_refit(sources: Sources, cut_off: Quarter | None, rule: Rule) -> Refit:
    """With no `cut_off`, every record counts."""
    last_month = pd.Period(cut_off.end if cut_off else "2200-12", freq="M").ordinal
    with open_loan_files([*sources.loans, *sources.outcomes], sources.terms, sources.options) as loans:
        if not loans.monthly_records:
            raise ProcessError(f"{sources.loans[0]}: a refit needs the loans' monthly records too")
        market, regional = market_for(loans, sources)
        counted = count_quarters(loans, market, last_month, rule)
    used = counted.loans.pop("used", 0)
    left_out = {reason: round(count) for reason, count in (loans.left_out | counted.loans).items()}
    if not used:
        if cut_off and loans.first_start + 3 > last_month:
            raise ProcessError(
                f"the cut-off, {cut_off}, is before any loan's first quarter ends: the earliest first "
                f"payment is in {month(loans.first_start + 1)}"
            )
        raise ProcessError(f"there is no loan-quarter to fit ({left_out_text(left_out)})")
    if not counted.cells[EVENTS].any(axis=None):
        raise ProcessError(f"none of the {used:,} loans defaults or prepays in the quarters that count")
    weights, models = estimate(counted.cells, rule)
    absent = [name for name in MODELS if name not in set(weights["model"])]
    cautions = [
        *regional,
        *loans.cautions,
        *market.cautions(loans.first_start),
        *_too_few_events(weights, models),
    ]
    for caution in cautions:
        _logger.warning(caution)
    summary = {
        "cut_off": cut_off and str(cut_off),
        "loan_count": used,
        "monthly_records": loans.monthly_records,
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
            DEFAULT_DEFINED,
            *_METHOD,
            *market.notes(loans.first_start),
            *loans.notes,
        ],
        "stand_ins": market.stand_ins,
        "overrides": dict(rule.overrides),
    }
    return Refit(summary, weights, counted.cells, rule)


def _too_few_events(weights: pd.DataFrame, models: list[dict[str, Any]]) -> list[str]:
    fitted = weights.groupby(["model", "outcome"])["standard_error"].count()
    return [
        f"The {each['model']} model has {each[events]:,} {events} for {count} weights. With under "
        f"{_EVENTS_PER_WEIGHT} a weight, the estimates are mostly noise."
        for each in models
        for outcome, events in zip(OUTCOMES, EVENTS, strict=True)
        if each[events] < _EVENTS_PER_WEIGHT * (count := fitted.get((each["model"], outcome), 0))
    ]
