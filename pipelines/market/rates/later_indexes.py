"""The nine indexes added in 2006. A fault in one, or its stand-in, counts only where it is used."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import file_name
from pipelines.core.quality import Finding
from pipelines.market.rates.catalogue import catalogue
from pipelines.market.rates.checks import check_history
from pipelines.market.rates.faults import gap_faults, unit_faults
from pipelines.market.rates.monthly import Monthly
from pipelines.market.rates.stand_ins import Chains, Filler
from stress.interest_rates import SPREAD_MONTHS
from stress.scenario import LATER_SERIES


@dataclass(frozen=True)
class LaterIndex:
    rates: list[float]  # of the last two years; empty if it cannot be used
    stand_ins: list[str]
    findings: list[Finding]
    published: bool = False  # the market files hold it

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "LaterIndex":
        return cls(**{**stored, "findings": [Finding(**each) for each in stored["findings"]]})


def later_indexes(
    monthly: Monthly, history: pd.DataFrame, chains: Chains, origin: str
) -> dict[str, LaterIndex]:
    """Each index beside a quarter's completed `history`, with the findings of the same checks."""
    months = pd.PeriodIndex(history.index)
    recent = months[-SPREAD_MONTHS:]
    supplied = set(monthly.within(recent)["series"])
    indexes = {}
    for series in LATER_SERIES:
        index, gaps = _filled(series, Filler(monthly.wide.reindex(months), chains, supplied), months)
        own = replace(monthly, means=monthly.means[monthly.means["series"] == series])
        faults = gap_faults(monthly, {series: gaps}, origin) if len(gaps) else []
        faults += unit_faults(monthly, recent, [series]) if series in supplied else []
        findings = [Finding.of(replace(fault, file=file_name(fault.file))) for fault in faults]
        if series in supplied and not findings:
            judged = history.loc[recent, ["cmt_10y"]].assign(**{series: index.rates})
            findings = list(check_history(own, judged).findings)
        usable = all(each.severity != "blocking" for each in findings)
        indexes[series] = LaterIndex(
            index.rates if usable else [], index.stand_ins, findings, series in supplied
        )
    return indexes


def built_on(history: pd.DataFrame, chains: Chains) -> dict[str, LaterIndex]:
    """From stand-ins alone, for a history that was stored without these indexes."""
    real, months = history.reindex(columns=list(catalogue())), pd.PeriodIndex(history.index)
    return {each: _filled(each, Filler(real, chains, history.columns), months)[0] for each in LATER_SERIES}


def _filled(series: str, filler: Filler, months: pd.PeriodIndex) -> tuple[LaterIndex, pd.PeriodIndex]:
    """The index, and the months that it lacks."""
    recent = months >= months[-SPREAD_MONTHS]
    rates = filler.fill(series, recent)
    gaps = months[recent & np.isnan(rates)]
    return LaterIndex([] if len(gaps) else rates[recent].tolist(), filler.sentences(), []), gaps
