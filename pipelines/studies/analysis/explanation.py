"""One position through the stress test: its inputs, the rule's constants, and every intermediate."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from pipelines.capital.inputs import StressInputs
from pipelines.core.errors import ProcessError
from pipelines.core.resources import resource
from pipelines.core.rulebook import parameters
from pipelines.core.toml_file import read_toml
from pipelines.studies.analysis.positions import Rows, filed_rows, input_values, kind_of
from stress.commitments import trace_commitment
from stress.flows import TraceColumn
from stress.nonmortgage.trace import list_coupons, trace_instrument
from stress.parameter_names import ParameterName
from stress.rule import Rule
from stress.scenario import SCENARIOS, Scenario
from stress.securities.projection import pool_factors
from stress.securities.trace import trace_security
from stress.whole_loans.book import FIXED_RATE, LoanGroup
from stress.whole_loans.trace import trace_loan_group


@dataclass(frozen=True)
class Explanation:
    kind: str
    months: pd.DataFrame  # a row for each month from 0 to 120, a column for each symbol
    symbols: pd.DataFrame  # by symbol: section, meaning and, for a loan group, formula
    inputs: pd.DataFrame  # table, source, field, symbol, value, modelled
    constants: pd.DataFrame  # name, parameter, value, description, citation, overridden
    coupons: pd.DataFrame  # an instrument's interest periods; otherwise empty


class _Watched(Mapping[ParameterName, Any]):
    """The rule's values, noting which are read."""

    def __init__(self, values: Mapping[ParameterName, Any]) -> None:
        self._values = values
        self.read: set[str] = set()

    def __getitem__(self, name: ParameterName) -> Any:
        self.read.add(name)
        return self._values[name]

    def __iter__(self) -> Iterator[ParameterName]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def explain(
    inputs: StressInputs, position: str, scenario: str, kind: str | None = None, delivery_month: int = 1
) -> Explanation:
    """`delivery_month` chooses which of a commitment's deliveries is shown in full."""
    if scenario not in SCENARIOS:
        raise ProcessError(f"{scenario!r} is not a scenario: write {' or '.join(SCENARIOS)}")
    instruments = inputs.report.frames["instruments"]
    if kind in (None, "instrument"):  # a receive leg that was filed under its own id stands for its swap
        position = next(iter(instruments["instrument_id"][instruments["leg_id"] == position]), position)
    kind = kind_of(inputs.report, position, kind)
    rows, books, economy = (
        filed_rows(inputs.report, position, kind),
        inputs.positions,
        inputs.scenarios[scenario],
    )
    watched = _Watched(inputs.rule.values)
    rule = replace(inputs.rule, values=watched)
    group, coupons, formulas = None, pd.DataFrame(), {}
    if kind == "loan_group":
        group = books.loans.groups[books.loans.row_of(position)]
        columns = trace_loan_group(books.loans, position, economy, rule)
        formulas = _formulas(group, [column.symbol for column in columns], rule)
    elif kind == "commitment":
        categories = books.commitments.categories
        group = categories.groups[categories.row_of(position)]
        try:
            columns = trace_commitment(books.commitments, position, economy, rule, delivery_month)
        except ValueError as error:
            raise ProcessError(f"delivery month {delivery_month}: {error}") from None
    elif kind == "security":
        columns = trace_security(books.securities, position, economy, rule, inputs.pool_market)
    else:
        columns, coupons = _instrument(inputs, position, economy, rule)
    symbols = pd.DataFrame(
        [(each.symbol, each.section, each.meaning, formulas.get(each.symbol, "")) for each in columns],
        columns=["symbol", "section", "meaning", "formula"],
    )
    return Explanation(
        kind=kind,
        months=pd.DataFrame({each.symbol: each.values + 0.0 for each in columns}).rename_axis("month"),
        symbols=symbols.set_index("symbol"),
        inputs=input_values(inputs, rows, group),
        constants=_constants(inputs.rule, watched.read, _other_models(rows, group)),
        coupons=coupons,
    )


def _instrument(
    inputs: StressInputs, position: str, scenario: Scenario, rule: Rule
) -> tuple[list[TraceColumn], pd.DataFrame]:
    book, securities = inputs.positions.instruments, inputs.positions.securities
    factors = pool_factors(securities, book.reference_pool_ids, scenario, inputs.rule, inputs.pool_market)
    coupons = pd.DataFrame(map(asdict, list_coupons(book, position, scenario, rule, factors)))
    return trace_instrument(book, position, scenario, rule, factors), coupons


def _formulas(group: LoanGroup, symbols: list[str], rule: Rule) -> dict[str, str]:
    business = "multifamily" if group.multifamily else "single_family"
    applies = {
        "every_group": True,
        "level_yield": "IRR" in symbols,
        "security_level_yield": "SIRR" in symbols,
        business: True,
        f"{business}_adjustable": group.index != FIXED_RATE,
        f"{business}_government": group.government,
    }
    written: dict[str, str] = {}
    for section, entries in read_toml(resource("include", "formulas.toml")).items():
        written |= entries if applies.get(section) else {}
    if not rule.flag("loan_losses.allow_gain_on_default"):
        severity, *rest = written["LS"].partition(", where ")
        written["LS"] = "".join([f"max({severity}, 0)", *rest])
    return {symbol: written.get(re.sub(r"(?<=_DCC)\d+$", "", symbol), "") for symbol in symbols}


def _other_models(rows: Rows, group: LoanGroup | None) -> tuple[str, ...]:
    """Parameters that the engine prepares for a whole book, though this position has no use for them."""
    if group is not None:
        return ("single_family",) if group.multifamily else ("multifamily",)
    has_loans = rows.keys() & {"single_class_mbs", "deal_classes"}
    return () if has_loans else ("single_family", "mortgage_pools")


def _constants(rule: Rule, read: set[str], unused: tuple[str, ...]) -> pd.DataFrame:
    rows = []
    for name, parameter in parameters().items():
        if name in read and not name.startswith(unused):
            key = name.partition(".")[2]
            value = rule.values[name]
            rows.append(
                {
                    "name": f"w_{key}" if parameter.unit == "logit" else key,
                    "parameter": name,
                    "value": json.dumps(value) if isinstance(value, list | dict | bool) else value,
                    "description": parameter.description,
                    "citation": parameter.citation,
                    "overridden": name in rule.overrides,
                }
            )
    return pd.DataFrame(rows)
