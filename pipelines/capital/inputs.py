"""Everything that one stress test is computed from, whether it came from files or from the store."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import normpath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.calendar import hpi_quarter
from pipelines.core.errors import MissingInput
from pipelines.core.quality import Finding
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import DEFAULT_OPTIONS, ReadOptions
from pipelines.core.rulebook import recorded_rule
from pipelines.core.store import Store, Version
from pipelines.core.store.version import file_hash, folder_hashes
from pipelines.filings.aoltv.table import AOLTV_FILE, LTV_CLASSES, read_aoltv
from pipelines.filings.rbc_report.accounts import convert as accounts
from pipelines.filings.rbc_report.later_treatments import inferred_treatments, later_indexes_used
from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.report import Report, read_report
from pipelines.filings.rbc_report.securities import convert as securities
from pipelines.filings.rbc_report.steps import stored_report
from pipelines.market.coverage import naming_coverage
from pipelines.market.hpi.model_ready import national_levels
from pipelines.market.hpi.places import STATES_ARE_NOT_STATUTORY
from pipelines.market.hpi.published import checked_hpi
from pipelines.market.rates.history import MarketRates, load_history
from pipelines.market.rates.stored import stored_history
from stress.economy import build_scenarios
from stress.interest_rates import spread_treatments
from stress.rule import Rule
from stress.run import Positions
from stress.scenario import Scenario
from stress.securities.market import PoolMarket

_GINNIE_MAE_CLASS = "95<LTV<=100"
POOL_TABLES = ("single_class_mbs", "deal_collateral")


@dataclass(frozen=True)
class StressInputs:
    report: Report
    rates: MarketRates
    hpi: pd.DataFrame  # place, period, index; through the quarter before
    aoltv: pd.DataFrame | None  # Table 3-59, which only mortgage pools use
    rule: Rule
    sources: Mapping[str, Any] = field(default_factory=dict)  # hashes of the above, for the result
    hpi_findings: Sequence[Finding] = ()

    def __post_init__(self) -> None:
        self.require_aoltv_for(self.report)
        object.__setattr__(self, "rates", self.rates.using(later_indexes_used(self.report.frames.values())))

    def require_aoltv_for(self, report: Report) -> None:
        """3.7.3.1: a pool reports no LTV, and takes the distribution of Table 3-59."""
        if self.aoltv is None and (tables := [name for name in POOL_TABLES if len(report.frames[name])]):
            raise MissingInput(
                f"{' and '.join(tables)}: mortgage pools take their LTVs from the AOLTV table (Table 3-59), "
                "and none was given. Give it with --aoltv; `rbc aoltv` builds one"
            )

    def under(self, rule: Rule) -> "StressInputs":
        """The same inputs under another rule. The books do not depend on it, and are converted once."""
        changed = replace(self, rule=rule)
        vars(changed)["positions"] = self.positions
        return changed

    def also_from(self, sources: Mapping[str, Any]) -> "StressInputs":
        """The same inputs, for a result that is computed from these files too."""
        changed = copy(self)
        object.__setattr__(changed, "sources", {**self.sources, **sources})
        return changed

    @property
    def generated(self) -> bool:
        return self.report.generated or self.rates.generated

    @property
    def statutory(self) -> bool:
        return not self.rule.overrides and STATES_ARE_NOT_STATUTORY not in self.report.cautions

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        return build_scenarios(self.rates.history, self.rule)

    @cached_property
    def positions(self) -> Positions:
        filing = (self.report.frames, self.report.quarter, self.report.enterprise)
        whole_loans = loans.to_engine(*filing)
        return Positions(
            loans=whole_loans.book,
            commitments=whole_loans.commitments,
            securities=securities.to_engine(*filing),
            instruments=nonmortgage.to_engine(*filing),
            accounts=accounts.to_engine(*filing),
        )

    @cached_property
    def pool_market(self) -> PoolMarket:
        if self.aoltv is None:  # then there is no pool to read it
            unread = np.full(len(LTV_CLASSES), 1 / len(LTV_CLASSES))
            return PoolMarket(unread, unread, national_levels(self.hpi))
        shares, aoltv = self.aoltv.upb_share.to_numpy(float), self.aoltv.aoltv.to_numpy(float).copy()
        if self._lacks_ginnie_mae_class:
            aoltv[list(LTV_CLASSES).index(_GINNIE_MAE_CLASS)] = LTV_CLASSES[_GINNIE_MAE_CLASS]
        # A published table's rounded shares must still divide a pool without remainder.
        return PoolMarket(shares / shares.sum(), np.nan_to_num(aoltv), national_levels(self.hpi))

    @property
    def _lacks_ginnie_mae_class(self) -> bool:
        row = list(LTV_CLASSES).index(_GINNIE_MAE_CLASS)
        return self.aoltv is not None and not self.aoltv.aoltv.iloc[row] > 0

    @property
    def treatments(self) -> list[str]:
        """A sentence for each place where the rule as written could not be applied, or had to be inferred."""
        notes = spread_treatments(self.rates.history, self.rule, self.rates.used)
        if self._lacks_ginnie_mae_class:
            notes.append(
                f"the AOLTV table has no value for {_GINNIE_MAE_CLASS}: any Ginnie Mae pool took 100%"
            )
        return notes + inferred_treatments(self.report.frames)


@dataclass(frozen=True)
class StressFiles:
    report: Path
    market: Sequence[Path]
    aoltv: Path | None = None
    stand_ins: Path | None = None
    options: ReadOptions = DEFAULT_OPTIONS


def load_inputs(quarter: Quarter, files: StressFiles, rule: Rule) -> StressInputs:
    """Read the files. The report is not yet checked as a whole: see `rbc_report.checks.check`."""
    with naming_coverage(files.market, quarter, files.stand_ins, files.options):
        rates = load_history(files.market, quarter, files.stand_ins, files.options)
        hpi, verdict = checked_hpi(files.market, hpi_quarter(quarter), files.options)
    return StressInputs(
        rates=rates,
        hpi=hpi,
        hpi_findings=verdict.findings,
        aoltv=read_aoltv(files.aoltv, files.options) if files.aoltv else None,
        report=read_report(files.report, quarter, options=files.options),
        rule=rule,
        sources=input_hashes(
            report=files.report, market=files.market, aoltv=files.aoltv, stand_ins=files.stand_ins
        ),
    )


def input_hashes(**inputs: Path | Sequence[Path] | None) -> dict[str, dict[str, str]]:
    """For `computed_from`: the SHA-256 of each file of each input that was given."""
    return {
        name: _hashes([given] if isinstance(given, Path) else given)
        for name, given in inputs.items()
        if given
    }


def _hashes(paths: Sequence[Path]) -> dict[str, str]:
    """By a file's name, or its path within a given folder. Namesakes add the folders that tell them apart."""
    digests: dict[Path, str] = {}
    depths: dict[Path, int] = {}
    for path in (Path(normpath(each.absolute())) for each in paths):
        folder, found = (
            (path, folder_hashes(path)) if path.is_dir() else (path.parent, {path.name: file_hash(path)})
        )
        for name, digest in found.items():
            digests[folder / name], depths[folder / name] = digest, len(Path(name).parts)
    while True:
        keys = {file: "/".join(file.parts[1:][-depth:]) for file, depth in depths.items()}
        uses = Counter(keys.values())
        namesakes = [file for file, key in keys.items() if uses[key] > 1 and depths[file] < len(file.parts)]
        if not namesakes:
            return {key: digests[file] for file, key in keys.items()}
        depths |= {file: depths[file] + 1 for file in namesakes}


def stored_inputs(versions: Mapping[str, Version], parameters: Mapping[str, Any]) -> StressInputs:
    """From the inputs and parameters that a stored result's manifest names."""
    table = versions["aoltv"]
    return StressInputs(
        report=stored_report(versions["report"]),
        rates=stored_history(versions["rates"]),
        hpi=versions["hpi"].frame("hpi"),
        aoltv=None if table.details.get("empty") else read_aoltv(table.file(AOLTV_FILE)),
        rule=recorded_rule(parameters),
        sources={name: version.reference for name, version in versions.items()},
    )


def inputs_of_result(store: Store, result: Version) -> StressInputs:
    return stored_inputs(store.inputs_of(result), result.parameters)
