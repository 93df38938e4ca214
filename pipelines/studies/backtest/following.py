"""Runs each loan from its origination along what followed, and under the statutory stress of that time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipelines.core.progress import progress
from pipelines.core.rulebook import load_rule
from pipelines.filings.tape.grouping import ltv_classes
from pipelines.studies.backtest.challenger import Challenger
from pipelines.studies.backtest.loans import Loans, runs_of
from pipelines.studies.backtest.market import Market
from pipelines.studies.backtest.outcomes import Sight
from pipelines.studies.backtest.rates import COUNTS_BY_AGE, STRESSES
from stress.flows import MONTHS, Floats
from stress.rule import Rule
from stress.threads import map_blocks
from stress.whole_loans.book import LoanBook, LoanGroup
from stress.whole_loans.group import conditions_in
from stress.whole_loans.history import MEASURES, follow, in_region

_OUTCOMES = pd.CategoricalDtype(["default", "prepaid", "matured", "removed", "open"])


class Followed(NamedTuple):
    cells: pd.DataFrame  # sums by vintage, LTV class and place
    ages: dict[int, Floats]  # for each vintage, `COUNTS_BY_AGE` by month
    loans: pd.DataFrame  # those that were scored


@dataclass(frozen=True)
class _Run:
    market: Market
    rules: Mapping[str, Rule]  # by model
    sight: Sight
    first_month: int | None  # to be scored


def follow_all(
    loans: Loans, market: Market, rule: Rule, challenger: Challenger, first_month: int | None
) -> Followed:
    """With overrides, the rule's own model runs too."""
    rules = {"predicted": rule} | ({"rule": load_rule(text=rule.text)} if rule.overrides else {})
    run = _Run(market, rules, Sight(loans.connection), first_month)
    cells, ages, scored = [], dict[int, Floats](), []
    with progress("Following loans"):
        for frame, book in loans.batches():
            books = dict.fromkeys(rules, book)
            if challenger.added:
                books["predicted"] = replace(book, groups=book.groups.copy())
                books["predicted"].groups[LoanGroup.added_weight] = challenger.weights(frame["added_class"])
            batch = _Batch(frame, books, run)
            for found in map_blocks(batch.follow, len(batch.starts), 1):
                for vintage, counts in found:
                    ages[vintage] = ages.get(vintage, 0) + counts
            cells.append(batch.cells())
            scored.append(batch.by_loan(bool(loans.outcomes)))
    if not cells:
        return Followed(pd.DataFrame({"loans": [], "uncovered": [], "earlier": []}), {}, pd.DataFrame())
    return Followed(pd.concat(cells), ages, pd.concat(scored, ignore_index=True))


class _Batch:
    """Threads fill in `months`, `weights` and `measures`, each for loans of its own."""

    def __init__(self, frame: pd.DataFrame, books: Mapping[str, LoanBook], run: _Run) -> None:
        self.frame, self.books, self.run = frame, books, run
        self.starts, self.parts = runs_of(frame, "start"), runs_of(frame, "start", "hpi_place", "vintage")
        self.firsts = frame.iloc[[part.start for part in self.parts]].to_dict("records")
        self.event_age = frame["event_age"].to_numpy(float, na_value=np.inf)
        self.events = {
            name: frame["event"].isin([name]).to_numpy() for name in ("default", "prepayment", "lost")
        }
        # A loan is scored from the age `after` through `months`.
        self.after, self.months = np.zeros((2, len(frame)), int)
        if run.first_month is not None:
            self.after = np.maximum(run.first_month - frame["start"].to_numpy() - 1, 0)
        self.lasted = np.minimum(self.event_age, frame["remaining_term"].to_numpy()) > self.after
        self.weights = frame["weight"].to_numpy(float) * self.lasted
        self.measures = {path: np.zeros((len(frame), len(MEASURES))) for path in (*books, *STRESSES)}

    def follow(self, at: int, _: int) -> list[tuple[int, Floats]]:
        """The loans that began in one month."""
        rows, market, rule = self.starts[at], self.run.market, self.run.rules["predicted"]
        own = [
            (part, first)
            for part, first in zip(self.parts, self.firsts, strict=True)
            if rows.start <= part.start < rows.stop
        ]
        start, seen, after = own[0][1]["start"], own[0][1]["months_seen"], int(self.after[rows.start])
        reach = market.months_after(start, {first["hpi_place"] for _, first in own})
        months = int(reach if pd.isna(seen) else min(reach, seen))
        if months <= after:
            self.weights[rows] = 0
            return []
        self.months[rows] = months
        self.weights[rows] *= self.run.sight.weights(start, after, months, self.event_age[rows])
        self.weights[rows] *= ~(self.events["lost"][rows] & (self.event_age[rows] <= months))
        stressed = {name: conditions_in(each, rule) for name, each in market.statutory(start, rule).items()}
        whole = self.books["predicted"].part(rows.start, rows.stop)
        for name in STRESSES:
            conditions = stressed.get(name.removeprefix("stress_"))
            self.measures[name][rows] = (
                follow(whole, self.weights[rows], conditions, months, after)[0] if conditions else np.nan
            )
        found = []
        for model, its_rule in self.run.rules.items():
            actual = conditions_in(market.actual(start, its_rule), its_rule)
            for part, first in own:
                regional = in_region(actual, market.house_price_growth(start, first["hpi_place"]))
                book = self.books[model].part(part.start, part.stop)
                self.measures[model][part], leaving = follow(
                    book, self.weights[part], regional, months, after
                )
                if model == "predicted":
                    found.append((first["vintage"], self._by_age(part, leaving, after, months)))
        return found

    def _by_age(self, part: slice, leaving: Floats, after: int, months: int) -> Floats:
        weights, ages = self.weights[part], self.event_age[part]
        counts = np.zeros((MONTHS + 1, len(COUNTS_BY_AGE)))
        counts[after + 1 : months + 1, :2], counts[:, 2:4] = (weights.sum(), weights @ weights), leaving
        for column, name in enumerate(("default", "prepayment"), 4):
            rows = self.events[name][part] & (ages <= months)
            counts[:, column] = np.bincount(ages[rows].astype(int), weights[rows], MONTHS + 1)
        return counts

    def cells(self) -> pd.DataFrame:
        frame, weight, scored = self.frame, self.weights, self.lasted & (self.months > 0)
        event = frame["event"].where(scored & (self.event_age <= self.months))
        defaulted = event == "default"
        lost, loss = (weight * frame[name].where(defaulted).fillna(0) for name in ("upb_lost", "net_loss"))
        loans, unscored = frame["weight"] * scored, frame["weight"] * ~scored
        sums = {
            "loans": loans,
            "months": loans * (self.months - self.after),
            "complete": loans * (self.months == MONTHS),
            "uncovered": unscored * (self.after == 0),
            "earlier": unscored * (self.after > 0),
            "weight": weight,
            "squared": weight**2,
            "stressed": weight * ~np.isnan(self.measures[STRESSES[0]][:, 0]),
            **{
                f"{path}_{name}": weight * np.nan_to_num(measures[:, column])
                for path, measures in self.measures.items()
                for column, name in enumerate(MEASURES)
            },
            "defaults": defaulted,
            "actual_defaults": weight * defaulted,
            "actual_prepayments": weight * (event == "prepayment"),
            "removed": weight * (event == "removed"),
            "losses": lost > 0,
            "actual_defaulted_principal": lost,
            "actual_credit_loss": loss,
            "loss_squared": loss**2,
            "loss_by_balance": loss * lost,
            "balance_squared": lost**2,
        }
        classes = ltv_classes(frame["ltv_orig"], self.run.rules["predicted"]).rename("ltv_class")
        keys = [frame["vintage"], classes, frame["place"]]
        return pd.DataFrame(sums).groupby(keys, observed=True).sum().reset_index()

    def by_loan(self, observed: bool) -> pd.DataFrame:
        frame = self.frame
        event = frame["event"].astype("str").where(self.event_age <= self.months)
        outcome = event.replace({"prepayment": "prepaid", "lost": "open"}).fillna("open").astype(_OUTCOMES)
        first = (frame["start"].to_numpy() + self.after + 1).astype("datetime64[M]").astype("datetime64[s]")
        columns = {
            "loan_id": frame["loan_id"],
            "vintage": frame["vintage"],
            "state": frame["place"],
            "first_month": first,
            "months_followed": self.months - self.after,
            "weight": self.weights,
            **{f"{model}_default_rate": self.measures[model][:, 0] for model in self.books},
            "predicted_prepayment_rate": self.measures["predicted"][:, 1],
            "outcome": outcome if observed else pd.Series(index=frame.index, dtype=_OUTCOMES),
            "defaulted": outcome == "default" if observed else pd.Series(index=frame.index, dtype="boolean"),
        }
        return pd.DataFrame(columns)[self.lasted & (self.months > 0)]
