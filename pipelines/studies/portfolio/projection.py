"""Projects a portfolio's loans once, for both the stress test and the results by group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.capital.parts import ByScenario, add_parts
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.filings.derived.loans import LoanSources
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.loans.cash_flow_file import TOTALLED
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.market.files import listed
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.settings import HousePrices
from stress.flows import QUARTERS, Floats
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.book import LoanBook, LoanGroup
from stress.whole_loans.projection import project_loans


@dataclass(frozen=True)
class Region:
    book: LoanBook
    house_price_growth: Floats | None  # None: the scenario's

    def under(self, scenario: Scenario) -> Scenario:
        own = self.house_price_growth
        return scenario if own is None else replace(scenario, house_price_growth=own)


def actual_regions(
    frames: Frames,
    places: Sequence[str | None],
    quarter: Quarter,
    actual: Sequence[Path],
    sources: LoanSources,
    house_prices: HousePrices,
    added_weights: Floats,
) -> list[Region]:
    """Each group along the prices of its own place. After an index ends, its last value holds."""
    try:
        hpi = load_hpi(actual, None, sources.options, house_prices)
    except MissingInput:  # the states' file need be given only once
        hpi = load_hpi(list(dict.fromkeys([*actual, *sources.market])), None, sources.options, house_prices)
    periods = [str(quarter + ahead) for ahead in range(QUARTERS + 1)]
    levels = hpi.pivot(index="period", columns="place", values="index").reindex(periods).ffill()
    groups, covers, regions = frames["loan_groups"], frames["credit_enhancements"], []
    # A multifamily group has no place, and reads no house prices.
    for place, own in groups.groupby(pd.Series(places, groups.index).fillna("")):
        if place and (place not in levels or levels[place].isna().any()):
            raise MissingInput(
                f"{listed(actual)}: has no HPI of {place} from {quarter} on, which its loans follow"
            )
        growth = np.append(0.0, np.diff(np.log(levels[place]))) if place else None
        book = loan_book(own, covers[covers["loan_group_id"].isin(own["loan_group_id"])])
        book.groups[LoanGroup.added_weight] = added_weights[groups.index.get_indexer(own.index)]
        regions.append(Region(book, growth))
    return regions


def project(
    regions: Sequence[Region], scenarios: Mapping[str, Scenario], rule: Rule
) -> tuple[ByScenario, pd.DataFrame]:
    """The whole book's flows, and each group's ten-year totals."""
    parts, totals = [], []
    for region in regions:
        flows = {}
        for name, scenario in scenarios.items():
            by_group = np.zeros((len(region.book), len(TOTALLED)))
            flows[name] = project_loans(region.book, region.under(scenario), rule, by_group)
            totals.append(
                pd.DataFrame(by_group, columns=TOTALLED).assign(scenario=name, loan_group_id=region.book.ids)
            )
        parts.append(flows)
    return add_parts(parts), pd.concat(totals, ignore_index=True)
