"""The Python interface, for notebooks: DataFrames in and out, through the checks that the commands apply.

Wherever a table is wanted, give a DataFrame with the columns of its file, or a path, or a list of them.
Bad input raises `InputRefused`; every failure that a user can act on is a `ProcessError`.
"""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from pipelines.capital.basis import figures
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.contributions import stored_contributions
from pipelines.capital.inputs import StressFiles, StressInputs, input_hashes, inputs_of_result, load_inputs
from pipelines.capital.results import capital_summary, result_frames
from pipelines.capital.steps import CAPITAL
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.core.readers.options import DEFAULT_OPTIONS
from pipelines.core.readers.reader import read_table
from pipelines.core.rule_texts import DEFAULT_TEXT, chosen_text
from pipelines.core.rulebook import load_rule, recorded_rule, rule_with, text_summary
from pipelines.core.store import Store
from pipelines.filings.aoltv.table import checked_aoltv
from pipelines.filings.derived.guarantor import Guarantor
from pipelines.filings.derived.inbox import write_filings
from pipelines.filings.derived.loans import LoanSources
from pipelines.filings.loan_size.average import compute_average
from pipelines.filings.public_loans.terms import LoanTerms
from pipelines.filings.rbc_report.checks import check
from pipelines.filings.rbc_report.loans.cash_flow_file import cash_flow_frames, indexes_of, read_book
from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS
from pipelines.market.hpi.index import estimate_index
from pipelines.market.hpi.report import check_estimate
from pipelines.market.hpi.settings import HousePrices, Method, Pairs, Period, Settings
from pipelines.market.rates.history import MarketRates, load_history
from pipelines.market.rates.stand_ins import FILE_NAME as STAND_INS_FILE
from pipelines.market.rates.table import rates_frame
from pipelines.studies.analysis import explanation
from pipelines.studies.analysis.added_positions import read_additions
from pipelines.studies.analysis.attribution import attribute
from pipelines.studies.analysis.explanation import Explanation
from pipelines.studies.analysis.marginal import Marginal, marginal_capital
from pipelines.studies.analysis.path_choice import choose_paths
from pipelines.studies.analysis.position_flows import Chosen, flows_frame, write_flows
from pipelines.studies.analysis.stored import stored_pair, stored_result
from pipelines.studies.analysis.sweep import Sweep, run_sweep
from pipelines.studies.analysis.sweep_axes import Values, checked_falls, checked_shocks
from pipelines.studies.analysis.what_if import WhatIf, run_what_if, with_overrides
from pipelines.studies.backtest.challenger import read_model
from pipelines.studies.backtest.refit import Refit, run_refit
from pipelines.studies.backtest.study import Backtest, Sources, run_backtest, text_as_of
from pipelines.studies.portfolio.study import Portfolio, Question, run_portfolio
from pipelines.studies.query.definitions import views_script
from pipelines.studies.query.session import answer_frame
from pipelines.studies.readings import rank_readings
from stress.economy import build_scenarios
from stress.rule import Rule

__all__ = [
    "Backtest",
    "Explanation",
    "InputRefused",
    "Marginal",
    "Portfolio",
    "ProcessError",
    "Refit",
    "StressTest",
    "Sweep",
    "WhatIf",
    "aoltv",
    "average_loan_size",
    "backtest",
    "compare",
    "hpi",
    "import_loans",
    "portfolio",
    "project_loans",
    "rates",
    "refit",
    "sql",
    "sql_views",
    "stored_results",
    "stored_test",
    "stress_test",
]

_logger = logging.getLogger(__name__)

_Path = str | Path
_Table: TypeAlias = pd.DataFrame | _Path
_Tables: TypeAlias = _Table | Sequence[_Table]
_Overrides = Mapping[str, Any] | _Path | None  # a path is that of a TOML file, as `--overrides`
_Text = str | int | None  # as `--rule`


@dataclass(frozen=True, eq=False)
class StressTest:
    """`capital` is the contents of capital.json, and each frame that of the CSV file of its name."""

    capital: dict[str, Any]
    monthly: pd.DataFrame = field(repr=False)
    annual: pd.DataFrame = field(repr=False)
    rates: pd.DataFrame = field(repr=False)
    performance: pd.DataFrame = field(repr=False)
    _inputs: StressInputs = field(repr=False)
    _stand_ins: Path | None = field(default=None, repr=False)  # a home's own
    _contributions: Callable[[], pd.DataFrame] | None = field(default=None, repr=False)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """Each position's and account's part of the requirement, as `rbc explain` with no id."""
        return self._contributions() if self._contributions else contributions_frame(self._inputs)

    def explain(
        self, position: str, scenario: str = "down", *, kind: str | None = None, delivery_month: int = 1
    ) -> Explanation:
        """One position with every intermediate, as `rbc explain`."""
        return explanation.explain(self._inputs, position, scenario, kind, delivery_month)

    @property
    def report(self) -> dict[str, pd.DataFrame]:
        """A copy of each table of the RBC Report that has rows, by name, as `stress_test` takes them."""
        frames = self._inputs.report.frames.items()
        return {name: frame.drop(columns=[SOURCE_FILE, SOURCE_LINE]) for name, frame in frames if len(frame)}

    def cash_flows(self, positions: Chosen = None, scenario: str | None = None) -> pd.DataFrame:
        """A row for each scenario, position and month. By default, of all positions in both scenarios."""
        return flows_frame(self._inputs, positions, scenario)

    def write_cash_flows(self, path: _Path, positions: Chosen = None, scenario: str | None = None) -> None:
        """The same as a Parquet file, in memory that does not grow with it."""
        write_flows(self._inputs, positions, scenario, Path(path))

    def sweep(
        self, shocks: Values | None = None, falls: Values | None = None, *, overrides: _Overrides = None
    ) -> Sweep:
        """Rate shocks against house price falls, as `rbc what-if --sweep`."""
        axes = (
            None if shocks is None else checked_shocks(shocks),
            None if falls is None else checked_falls(falls),
        )
        return run_sweep(with_overrides(self._inputs, overrides), *axes)

    def what_if(self, paths: _Tables = (), *, actual: _Tables = (), overrides: _Overrides = None) -> WhatIf:
        """The test on other paths or parameters, as `rbc what-if`."""
        with _as_files(paths=paths, actual=actual) as files:
            chosen = choose_paths(
                files["paths"], files["actual"], self._inputs.report.quarter, self._stand_ins
            )
            if not (chosen.paths or overrides):
                raise ProcessError("say what to change: give paths, actual or overrides")
            result = run_what_if(self._inputs, chosen.paths, overrides)
        for caution in result.cautions:
            _logger.warning("%s", caution)
        return result

    def marginal(
        self, add: Mapping[str, pd.DataFrame] | _Path | Sequence[_Path], *, overrides: _Overrides = None
    ) -> Marginal:
        """The capital for more positions, as `rbc marginal`. `add` is as `report` in `stress_test`."""
        if isinstance(add, pd.DataFrame):
            raise ProcessError('name the table that the rows are for, as in {"loan_groups": frame}')
        with _as_files(add=add) as files:
            added = read_additions(files["add"], DEFAULT_OPTIONS)
            inputs = with_overrides(self._inputs, overrides).also_from(input_hashes(added=files["add"]))
            return marginal_capital(inputs, added)

    def readings(self, *, overrides: _Overrides = None) -> pd.DataFrame:
        """The change in the requirement under each other reading of the rule, as `rbc readings`."""
        return rank_readings(with_overrides(self._inputs, overrides)).frame()


def rates(quarter: str, market: _Tables, *, overrides: _Overrides = None) -> pd.DataFrame:
    """Every rate in both scenarios, as `rbc rates`. `attrs` lists the `stand_ins` and `findings`."""
    history = _history(quarter, market).with_published()
    frame = rates_frame(build_scenarios(history.history, _overridden(overrides)), history.used)
    frame.attrs = _basis(history)
    return frame


def project_loans(
    quarter: str,
    market: _Tables,
    loan_groups: _Tables,
    credit_enhancements: _Tables = (),
    *,
    overrides: _Overrides = None,
    rule: _Text = None,
) -> pd.DataFrame:
    """Each group's monthly cash flows in both scenarios, as `rbc project`, with its basis in `attrs`."""
    applied = _rule(quarter, overrides, rule)
    history = _history(quarter, market)
    with _as_files(loan_groups=loan_groups, credit_enhancements=credit_enhancements) as files:
        book = read_book(
            files["loan_groups"], files["credit_enhancements"], _quarter(quarter), DEFAULT_OPTIONS
        )
    history = history.using(indexes_of(book))
    scenarios = build_scenarios(history.history, applied)
    frame = pd.concat(cash_flow_frames(book, scenarios, applied), ignore_index=True)
    frame.attrs = {**_basis(history), **text_summary(applied, _quarter(quarter))}
    return frame


def average_loan_size(quarter: str, loans: _Tables, summary: _Tables = ()) -> pd.DataFrame:
    """By origination year and state, as `rbc loan-size`. `attrs["excluded"]` counts the loans left out."""
    with _as_files(loans=loans, summary=summary) as files:
        result = compute_average(_quarter(quarter), files["loans"], files["summary"])
    frame = result.averages.astype({"total_amount": float, "average_loan_size": float})
    frame.attrs["excluded"] = result.excluded.to_dict("records")
    return frame


def aoltv(loan_groups: _Tables) -> pd.DataFrame:
    """Table 3-59, as `rbc aoltv`. Give each Enterprise's groups as a table of its own."""
    with _as_files(loan_groups=loan_groups) as files:
        groups = [read_table(file, LOAN_GROUPS) for file in files["loan_groups"]]
        return checked_aoltv(pd.concat(groups, ignore_index=True))[0]


def hpi(
    sales: _Tables,
    *,
    period: str = "quarter",
    method: str = "weighted",
    pairs: str = "consecutive",
    min_gap: int = 1,
) -> pd.DataFrame:
    """The repeat-sales index by place and period, as `rbc hpi`."""
    with _as_files(sales=sales) as files:
        estimate = estimate_index(
            files["sales"], Settings(Period(period), Method(method), Pairs(pairs), min_gap)
        )
    check_estimate(estimate).enforce()
    return estimate.index


def stress_test(
    quarter: str,
    report: Mapping[str, pd.DataFrame] | _Path,
    market: _Tables,
    aoltv: _Table | None = None,
    *,
    overrides: _Overrides = None,
    rule: _Text = None,
) -> StressTest:
    """As `rbc stress`. `report` is a path, or a frame for each table by its name."""
    applied = _rule(quarter, overrides, rule)
    with _as_files(report=report, market=market, aoltv=() if aoltv is None else aoltv) as files:
        table = next(iter(files["aoltv"]), None)
        inputs = load_inputs(
            _quarter(quarter), StressFiles(files["report"][0], files["market"], table), applied
        )
        check(inputs.report, as_filed=not isinstance(report, Mapping))
        outcome = compute(inputs)
    return StressTest(
        capital_summary(inputs, outcome), **result_frames(outcome, inputs.rates.used), _inputs=inputs
    )


def portfolio(
    quarter: str,
    loans: _Tables,
    market: _Tables,
    *,
    guarantee_fee: float | None = None,
    expense_rate: float = Guarantor.expense_rate,
    starting_capital: float | None = None,
    average_loan_size: _Table | None = None,
    contracts: _Table | None = None,
    overrides: _Overrides = None,
    rule: _Text = None,
    paths: _Tables = (),
    actual: _Tables = (),
    by: str | Sequence[str] = (),
    house_prices: str = HousePrices.DIVISION,
    **terms: Any,
) -> Portfolio:
    """As `rbc portfolio`. `terms` are its options for what a file does not say, such as `arm_margin`."""
    guarantor = Guarantor(guarantee_fee, expense_rate, starting_capital)
    with (
        _loan_sources(loans, market, average_loan_size, contracts, terms) as sources,
        _as_files(paths=paths, actual=actual) as files,
    ):
        columns = [by] if isinstance(by, str) else by
        applied, challenger = read_model(overrides, chosen_text(rule, _quarter(quarter)))
        question = Question(files["paths"], files["actual"], columns, HousePrices(house_prices), challenger)
        return run_portfolio(_quarter(quarter), sources, guarantor, applied, question)


def import_loans(
    quarter: str,
    loans: _Tables,
    market: _Tables,
    inbox: _Path,
    *,
    enterprise: str | None = None,
    through: str | None = None,
    guarantee_fee: float | None = None,
    expense_rate: float = Guarantor.expense_rate,
    starting_capital: float | None = None,
    average_loan_size: _Table | None = None,
    contracts: _Table | None = None,
    **terms: Any,
) -> pd.DataFrame:
    """As `rbc import --inbox`, with `terms` as in `portfolio`. A row for each folder that was written."""
    guarantor = Guarantor(guarantee_fee, expense_rate, starting_capital)
    with _loan_sources(loans, market, average_loan_size, contracts, terms) as sources:
        last = _quarter(through) if through else None
        filed = write_filings(
            _quarter(quarter), sources, Path(inbox), enterprise and enterprise.upper(), guarantor, last
        )
    return pd.DataFrame({**vars(each), "quarter": str(each.quarter)} for each in filed)


def backtest(
    market: _Tables,
    *,
    loans: _Tables = (),
    cohorts: _Tables = (),
    outcomes: _Tables = (),
    overrides: _Overrides = None,
    house_prices: str = "division",
    rule: _Text = None,
    from_quarter: str | None = None,
    **terms: Any,
) -> Backtest:
    """As `rbc backtest`, with `terms` as in `portfolio`. `from_quarter` is `--from`."""
    since = _quarter(from_quarter) if from_quarter else None
    with _as_files(market=market, loans=loans, cohorts=cohorts, outcomes=outcomes) as files:
        sources = Sources(
            files["market"],
            files["loans"],
            files["cohorts"],
            files["outcomes"],
            LoanTerms(**terms),
            house_prices=HousePrices(house_prices),
        )
        return run_backtest(sources, *read_model(overrides, text_as_of(rule, since)), since)


def refit(
    loans: _Tables,
    market: _Tables,
    *,
    outcomes: _Tables = (),
    cut_off: str | None = None,
    house_prices: str = "division",
    rule: _Text = None,
    add: str | Sequence[str] = (),
    **terms: Any,
) -> Refit:
    """As `rbc refit`, with `terms` as in `portfolio`. Monthly files are among `loans` or `outcomes`."""
    last = _quarter(cut_off) if cut_off else None
    with _as_files(market=market, loans=loans, outcomes=outcomes) as files:
        sources = Sources(
            files["market"],
            files["loans"],
            (),
            files["outcomes"],
            LoanTerms(**terms),
            house_prices=HousePrices(house_prices),
        )
        applied = load_rule(text=text_as_of(rule, last))
        return run_refit(sources, last, applied, [add] if isinstance(add, str) else add)


def sql(home: _Path, query: str | None = None) -> pd.DataFrame:
    """The rows of one SELECT on the home's views, as `rbc sql`. Without one, the views' columns."""
    return answer_frame(Store(Path(home)), query)


def sql_views(home: _Path) -> str:
    """The statements that create those views in a DuckDB of your own, as `rbc sql --views`."""
    return views_script(Store(Path(home)))


def stored_results(home: _Path) -> pd.DataFrame:
    """A row for each version of each stress test in a home, with its headline figures."""
    store = Store(Path(home))
    return pd.DataFrame(
        {
            "quarter": str(key.quarter),
            "enterprise": key.enterprise,
            "version": version.number,
            **version.details,
            "rule": recorded_rule(version.parameters).text,
        }
        for key in CAPITAL.keys(store)
        for version in store.versions(key)
    )


def stored_test(home: _Path, quarter: str, enterprise: str, version: int | None = None) -> StressTest:
    """That version, or the one that the classification rests on. Nothing is recomputed."""
    store = Store(Path(home))
    result = stored_result(store, _quarter(quarter), enterprise.upper(), version)
    frames = {
        name: pd.read_csv(result.file(f"{name}.csv"))
        for name in ("monthly", "annual", "rates", "performance")
    }
    inputs, stand_ins = inputs_of_result(store, result), Path(home, STAND_INS_FILE)
    return StressTest(
        figures(result),
        **frames,
        _inputs=inputs,
        _stand_ins=stand_ins if stand_ins.exists() else None,
        _contributions=partial(stored_contributions, store, result),
    )


def compare(
    home: _Path,
    enterprise: str,
    quarter: str,
    later: str | None = None,
    *,
    versions: tuple[int | None, int | None] = (None, None),
    by_position: bool = False,
) -> pd.DataFrame:
    """The change in the requirement by cause, as `rbc compare`, or by cause and position."""
    store, quarters = Store(Path(home)), (_quarter(quarter), _quarter(later or quarter))
    found = attribute(store, *stored_pair(store, quarters, enterprise.upper(), versions), by_position)
    return found.movers.frame() if by_position else found.frame()


def _quarter(text: str) -> Quarter:
    return Quarter.parse(str(text))


def _rule(quarter: str, overrides: _Overrides, text: _Text) -> Rule:
    return _overridden(overrides, chosen_text(text, _quarter(quarter)))


def _overridden(overrides: _Overrides, text: str = DEFAULT_TEXT) -> Rule:
    if isinstance(overrides, str | Path):
        return load_rule(Path(overrides), text)
    return rule_with(overrides or {}, text=text)


def _history(quarter: str, market: _Tables) -> MarketRates:
    with _as_files(market=market) as files:
        return load_history(files["market"], _quarter(quarter))


def _basis(history: MarketRates) -> dict[Any, list[str]]:
    findings = [str(finding.as_fault()) for finding in history.findings]
    return {"stand_ins": history.stand_ins, "findings": findings}


@contextmanager
def _loan_sources(
    loans: _Tables, market: _Tables, sizes: _Table | None, contracts: _Table | None, terms: Mapping[str, Any]
) -> Iterator[LoanSources]:
    small = {"average_loan_size": sizes, "contracts": contracts}
    given = {name: table for name, table in small.items() if table is not None}
    with _as_files(loans=loans, market=market, **given) as files:
        own_sizes, covers = (files[name][0] if name in given else None for name in small)
        yield LoanSources(files["loans"], files["market"], own_sizes, covers, LoanTerms(**terms))


@contextmanager
def _as_files(**arguments: _Tables | Mapping[str, pd.DataFrame]) -> Iterator[dict[str, list[Path]]]:
    """Frames go through the same readers as files, so one set of checks serves. Faults name the argument."""
    with TemporaryDirectory(prefix="rbc-") as scratch:
        files = {}
        for name, given in arguments.items():
            if isinstance(given, list | tuple):
                files[name] = [
                    _as_file(each, Path(scratch, f"{name}[{at}]")) for at, each in enumerate(given)
                ]
            else:
                files[name] = [_as_file(given, Path(scratch, name))]
        try:
            yield files
        except InputRefused as refusal:
            faults = [
                replace(fault, file=fault.file.replace(scratch + os.sep, "")) for fault in refusal.faults
            ]
            raise InputRefused(faults, refusal.total) from None


def _as_file(given: Any, place: Path) -> Path:
    if isinstance(given, Mapping):
        place.mkdir()
        for name, frame in given.items():
            _as_file(frame, place / Path(name).name)
    elif isinstance(given, pd.DataFrame):
        frame = given.reset_index(drop=not any(given.index.names)).rename(columns=str)
        loose = frame.select_dtypes(exclude=["number", "bool", "datetime"]).columns
        frame.astype(dict.fromkeys(loose, "string")).to_parquet(place, index=False)
    else:
        return Path(given)
    return place
