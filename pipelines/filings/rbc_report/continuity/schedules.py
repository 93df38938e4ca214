"""The schedules of positions that are in both reports: what is still to come must be what it was."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from pipelines.core.readers.declaration import Table
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.continuity.pair import Pair, apart, floats, shown
from pipelines.filings.rbc_report.continuity.positions import SEVERAL_TIMES, Matched, places_in
from pipelines.filings.rbc_report.frames import Frames

# By the table of their positions.
SCHEDULES = {
    "instruments": ("principal_factors", "step_coupons", "option_dates", "indexed_amortization"),
    "deal_classes": ("pac_schedules",),
    "multi_class_mbs": ("security_cash_flows",),
}
_DIGITS = 1e-4


def changed_schedules(owners: Matched) -> Iterator[Doubt]:
    pair, ids = owners.pair, owners.ids
    for table in (TABLES[name] for name in SCHEDULES.get(owners.table.name, ())):
        now, before = (
            _to_come(pair.now[table.name], pair, 0),
            _to_come(pair.before[table.name], pair, pair.months),
        )
        # A projection follows a scenario, which soon parts from what has really happened.
        if (now.empty and before.empty) or ("scenario" in now and pair.quarters > 1):
            continue
        compared = pair.before[table.name] if "scenario" in now else before
        differences = _differences(table, now, compared, ids, pair.least_stake)
        places = places_in(differences, owners.now, ids)
        if (changed := places >= 0).any():
            cases = differences["case"].iloc[places[changed]].tolist()
            doubt = owners.doubt(
                owners.now[changed], owners.stakes[changed], f"changed in {table.name}", cases
            )
            yield doubt.undone_by(partial(_restored, table.name, now, before, owners.now.loc[changed, ids]))


def _to_come(rows: pd.DataFrame, pair: Pair, months_ago: int) -> pd.DataFrame:
    if "month" in rows:
        return rows.assign(month=rows["month"] - months_ago)[rows["month"] > months_ago]
    return rows[rows["date"] > pair.today] if "date" in rows else rows


def _differences(
    table: Table, now: pd.DataFrame, before: pd.DataFrame, ids: list[str], least_stake: float
) -> pd.DataFrame:
    """Each row that differs, with its position's ids and a `case` in words."""
    values = [each for each in table.fields if each.name not in table.key]
    key, names = list(table.key), [each.name for each in values]
    if varies := values[0].over_time == "varies":  # a projection, of which only the totals can be compared
        key.remove("month")
        now, before = (each.groupby(key, as_index=False)[names].sum() for each in (now, before))
    both = now[key + names].merge(before[key + names], "outer", key, suffixes=("", "_before"), indicator=True)
    new, old = (np.array([floats(both[name + end]) for name in names]) for end in ("", "_before"))
    if varies:
        new, old = np.nan_to_num(new), np.nan_to_num(old)
        differs = apart(new, old, (SEVERAL_TIMES - 1) * np.minimum(new, old) + least_stake / 4).any(axis=0)
    else:
        differs = apart(new, old, _DIGITS * np.abs(old)).any(axis=0) | (both["_merge"] != "both")
    both = both[differs].drop_duplicates(ids)
    steps = [each for each in table.fields if each.name in key and each.name not in ids]

    def case(row: dict) -> str:
        place = ", ".join(f"{each.name} {shown(each, row[each.name])}" for each in steps)
        new, old = (
            ", ".join(shown(each, row[each.name + end]) for each in values) for end in ("", "_before")
        )
        moves = {"both": f"from {old} to {new}", "left_only": "which is new", "right_only": "which is gone"}
        return f"at {place}, {moves[row['_merge']]}"

    return both.assign(case=[case(row) for row in both.to_dict("records")])


def _restored(name: str, now: pd.DataFrame, before: pd.DataFrame, owners: pd.DataFrame) -> Frames:
    kept, put_back = places_in(owners, now, list(owners)) < 0, places_in(owners, before, list(owners)) >= 0
    return {name: pd.concat([now[kept], before[put_back]], ignore_index=True)}
