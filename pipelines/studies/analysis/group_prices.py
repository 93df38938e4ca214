"""The part of a change in the single family groups that is due to house prices alone."""

from dataclasses import replace

import pandas as pd

from pipelines.capital.contributions import renumbered
from pipelines.capital.inputs import StressInputs
from pipelines.core.calendar import hpi_quarter
from pipelines.filings.rbc_report.report import Report
from pipelines.market.hpi.places import NATION, division_place


def regrouped(before: Report, after: Report) -> bool:
    """Whether a loan group's id may name other loans. They move between groups each quarter (3.1.2.1)."""
    balances = (each.frames["loan_groups"].set_index("loan_group_id")["upb"] for each in (before, after))
    return before.quarter != after.quarter or renumbered(*balances)


def at_later_prices(part: Report, before: StressInputs, after: StressInputs) -> Report:
    """`part`, of the report `before`, with only its groups' house price growth (CHPGF) brought to `after`.

    A group is known by its id, unless loans were `regrouped`. Between quarters it follows its division's HPI.
    """
    groups = part.frames["loan_groups"]
    growth = groups["house_price_growth"]
    if not regrouped(before.report, after.report):
        refiled = after.report.frames["loan_groups"].set_index("loan_group_id")["house_price_growth"]
        growth = groups["loan_group_id"].map(refiled).fillna(growth)
    elif before.report.quarter != after.report.quarter:
        change = _index_change(before, after)
        places = groups["census_division"].map(division_place, na_action="ignore")
        growth = growth * places.map(change).astype(float).fillna(change[NATION])
    return replace(part, frames={**part.frames, "loan_groups": groups.assign(house_price_growth=growth)})


def _index_change(before: StressInputs, after: StressInputs) -> pd.Series:
    """By place, from the one release that holds both quarters."""
    later = max(before, after, key=lambda inputs: inputs.report.quarter)
    levels = later.hpi.pivot(index="period", columns="place", values="index")
    first, last = (str(hpi_quarter(inputs.report.quarter)) for inputs in (before, after))
    levels = levels.reindex([first, last])
    return (levels.loc[last] / levels.loc[first]).fillna({NATION: 1.0})
