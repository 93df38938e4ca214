"""Estimates Table 3-35 from counts of loan-quarters, as changes from the weights in force.

The changes of a variable's classes add to zero, as the table's own weights do, so the intercept takes the
level. What the counts cannot estimate keeps its weight, and is named.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pipelines.filings.tape.added import AddedVariable
from pipelines.studies.backtest.logit import Fit, clustered_covariance, fit_logit, log_likelihood
from stress.flows import Floats
from stress.rule import Rule
from stress.whole_loans.logit_terms import DEFAULT, MODEL_OF, PREPAY, TERMS

TABLE = "single_family_coefficients"
MODELS = ("30-year fixed", "ARM", "other fixed")
OUTCOMES = ("default", "prepayment")
EVENTS = ["defaults", "prepayments"]
COUNTS = ["quarters", *EVENTS]
CLUSTER = "calendar_quarter"

_TERMS = {term.name: term for term in TERMS}
# The terms that are estimated, each with its column in the counts.
VARIABLES = {term.name: term.variable.name for term in TERMS if term.estimated}
_PRODUCTS = ("30-year", "ARM", "balloon", "15-year", "20-year", "government")
# Past these a weight has run off: some mix of classes has no events, though each class has some.
_WILDEST_CHANGE, _WILDEST_ERROR = 12.0, 20.0


@dataclass
class _Term:
    """One variable in one outcome's logit."""

    name: str
    outcome: int
    values: sparse.csr_array  # [cell, class]
    weights: Floats  # by class, as in force
    classes: Sequence[str]
    held: dict[int, str] = field(default_factory=dict)  # why a class is not estimated

    @property
    def basis(self) -> Floats:
        """From what is estimated to the change of each class."""
        free = np.eye(len(self.weights))[:, [at for at in range(len(self.weights)) if at not in self.held]]
        return free if len(self.weights) == 1 else free[:, :-1] - free[:, -1:]

    @property
    def design(self) -> sparse.csr_array:
        return self.values @ sparse.csr_array(self.basis)

    def hold(self, reason: str) -> None:
        self.held = dict.fromkeys(range(len(self.weights)), reason) | self.held


def rule_weights(rule: Rule, name: str) -> Floats:
    """As [class, model, outcome]."""
    return rule.array(_TERMS[name].parameter).reshape(-1, len(MODELS), len(OUTCOMES))


def added_name(variable: AddedVariable) -> str:
    """Its column in the counts and its name among the weights, which must differ from the rule's own."""
    name = variable.column
    return (
        f"added_{name}"
        if name in (*VARIABLES, *VARIABLES.values(), *COUNTS, CLUSTER, "calibration")
        else name
    )


def estimate(
    cells: pd.DataFrame, rule: Rule, added: Sequence[AddedVariable] = ()
) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """A row for each weight of each model that has loans, and a summary of each such model."""
    rows, models = [], []
    for model, dated in cells.groupby(np.array(MODEL_OF)[cells["product"]]):
        alike = dated.groupby(list(dated.columns.drop([CLUSTER, *COUNTS])))
        own = alike[COUNTS].sum().reset_index().assign(constant=1.0)
        events, trials = own[EVENTS].to_numpy(float), own["quarters"].to_numpy(float)
        terms = [
            term
            for outcome in (DEFAULT, PREPAY)
            for term in (
                *(_term(name, outcome, model, own, rule) for name in VARIABLES),
                *(_added_term(each, outcome, own) for each in added),
            )
        ]
        fixed = [
            _term(name, outcome, model, own, rule)
            for outcome in (DEFAULT, PREPAY)
            for name in _TERMS
            if name not in VARIABLES
        ]
        offsets = np.zeros_like(events, order="C")
        for term in (*fixed, *terms):
            offsets[:, term.outcome] += term.values @ term.weights
        terms = [term for term in terms if _in_table(term, model)]
        for term in terms:
            _hold_thin_classes(term, events[:, term.outcome], trials)
        fit = _fit(terms, offsets, events, trials)
        clusters, quarters = pd.factorize(dated[CLUSTER])
        clustered = clustered_covariance(
            fit, _designs(terms), alike.ngroup().to_numpy(), clusters,
            dated[EVENTS].to_numpy(float), dated["quarters"].to_numpy(float),
        )  # fmt: skip
        rows += _weight_rows(terms, fit, clustered, model, events, trials)
        models.append(
            {
                "model": MODELS[model],
                **own[COUNTS].sum().round().astype(int).to_dict(),
                "calendar_quarters": len(quarters),
                "cells": len(own),
                "log_likelihood_before": log_likelihood(offsets, events, trials),
                "log_likelihood": fit.log_likelihood,
            }
        )
    return pd.DataFrame(rows), models


def _term(name: str, outcome: int, model: int, cells: pd.DataFrame, rule: Rule) -> _Term:
    weights, column = (
        rule_weights(rule, name)[:, model, outcome],
        cells[_TERMS[name].variable.name].to_numpy(),
    )
    values = (
        sparse.csr_array(column[:, None].astype(float)) if len(weights) == 1 else _flags(column, len(weights))
    )
    return _Term(name, outcome, values, weights, class_names(name, rule))


def _added_term(variable: AddedVariable, outcome: int, cells: pd.DataFrame) -> _Term:
    name, count = added_name(variable), len(variable.classes)
    return _Term(name, outcome, _flags(cells[name].to_numpy(), count), np.zeros(count), variable.classes)


def _flags(classes: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.eye_array(count, format="csr")[classes]


def _in_table(term: _Term, model: int) -> bool:
    """False where the table has a dash."""
    own = _TERMS.get(term.name)
    return not own or (model in own.models and term.outcome in own.outcomes)


def _hold_thin_classes(term: _Term, events: Floats, trials: Floats) -> None:
    present = term.values != 0
    for at, (quarters, found) in enumerate(zip(present.T @ trials, present.T @ events, strict=True)):
        if not quarters:
            term.held[at] = "no loans"
        elif not found:
            term.held[at] = "no events"
    if len(term.weights) > 1 and not term.basis.size:
        term.hold("no other class to compare with")


def _designs(terms: list[_Term]) -> list[sparse.csr_array]:
    return [
        sparse.hstack([term.design for term in terms if term.outcome == outcome], format="csr")
        for outcome in (DEFAULT, PREPAY)
    ]


def _fit(terms: list[_Term], offsets: Floats, events: Floats, trials: Floats) -> Fit:
    for outcome in (DEFAULT, PREPAY):
        _hold_dependent([term for term in terms if term.outcome == outcome])
    while True:
        fit = fit_logit(_designs(terms), offsets, events, trials)
        errors = np.sqrt(np.abs(np.diag(fit.covariance)))
        wildness = np.maximum(errors / _WILDEST_ERROR, np.abs(fit.weights) / _WILDEST_CHANGE)
        if fit.converged and (wildness < 1).all():
            return fit
        owners = [term for term in terms for _ in range(term.basis.shape[1])]
        # The intercept runs off with whatever else does, so it goes last.
        worst = max(
            zip(owners, wildness, strict=True), key=lambda each: (each[0].name != "intercept", each[1])
        )
        worst[0].hold("too few events")


def _hold_dependent(terms: list[_Term]) -> None:
    """An ARM's payment shock, for one, has the very classes of its relative spread."""
    design = sparse.hstack([term.design for term in terms], format="csr")
    products, kept, first = (design.T @ design).toarray(), list[int](), 0
    for term in terms:
        own = list(range(first, first := first + term.basis.shape[1]))
        if own and np.linalg.matrix_rank(products[np.ix_(kept + own, kept + own)], rtol=1e-11) < len(
            kept + own
        ):
            term.hold("cannot be told from other variables")
        else:
            kept += own


def _weight_rows(
    terms: list[_Term], fit: Fit, clustered: Floats, model: int, events: Floats, trials: Floats
) -> list[dict[str, Any]]:
    rows, first = [], 0
    for term in terms:
        basis, present = term.basis, term.values != 0
        own = slice(first, first := first + basis.shape[1])
        changes = basis @ fit.weights[own]
        errors, independent = (
            np.sqrt(np.abs(np.diag(basis @ each[own, own] @ basis.T))) for each in (clustered, fit.covariance)
        )
        quarters, found = present.T @ trials, present.T @ events[:, term.outcome]
        rows += [
            {
                "model": MODELS[model],
                "outcome": OUTCOMES[term.outcome],
                "variable": term.name,
                "row": at + 1,
                "class": label,
                "quarters": round(quarters[at]),
                "events": round(found[at]),
                "rule_weight": term.weights[at],
                "weight": term.weights[at] + changes[at],
                "standard_error": np.nan if at in term.held else errors[at],
                "not_estimated": term.held.get(at),
                "independent_standard_error": np.nan if at in term.held else independent[at],
            }
            for at, label in enumerate(term.classes)
            if term.name != "product" or MODEL_OF[at] == model
        ]
    return rows


def class_names(name: str, rule: Rule) -> list[str]:
    if name == "product":
        return list(_PRODUCTS)
    if len(rule_weights(rule, name)) == 1:
        return [""]
    variable = _TERMS[name].variable
    bounds = [f"{bound:g}" for bound in variable.tops(rule)]
    below, above = ("up to", "over") if variable.includes_top else ("under", "from")
    return [
        f"{below} {bounds[0]}",
        *(f"{low} to {high}" for low, high in pairwise(bounds)),
        f"{above} {bounds[-1]}",
    ]
