"""The checks on a rate history, the same for a scheduled step, a command and the API."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipelines.core.errors import file_name
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.market.rates.monthly import Monthly
from pipelines.market.rates.sources import RateColumn
from stress.scenario import LATER_SERIES

# One slip trips several of these; the first names it.
_JUMPS = ("rates-02", "rates-05", "rates-06")
# Near zero a rate can change many times over and hardly move.
_LEAST_TELLING_GAP = 0.005


def check_history(monthly: Monthly, history: pd.DataFrame) -> Verdict:
    """Judges the rates of `history` that came from files. Each finding names its series and month."""
    used = monthly.chosen[monthly.chosen["month"].isin(history.index)]
    used = used[used["series"].isin(history.columns)]
    spikes = [_spikes(monthly.sources[number], rows["month"]) for number, rows in used.groupby("source")]
    measures = pd.concat([_monthly_measures(used, history), *spikes], ignore_index=True)
    # A line holds many series, so the suite is given each row's position in its place.
    verdict = judge(
        "rate_history",
        measures.assign(**{SOURCE_FILE: "", SOURCE_LINE: measures.index}).drop(columns="month"),
    )
    findings: dict[tuple, Finding] = {}
    for each in verdict.findings:
        row = measures.loc[each.line]
        findings.setdefault(
            (_JUMPS if each.rule in _JUMPS else each.rule, row["series"], row["month"]),
            replace(
                each,
                message=f"{row['series']} in {row['month']}: {each.message}",
                file=file_name(row["file"]),
                line=int(row["line"]),
                field=row["field"],
                value=f"{100 * row['rate']:.6g}",
            ),
        )
    unjudged = monthly.means["series"].isin(set(LATER_SERIES) - set(history.columns))
    compared = replace(monthly, means=monthly.means[~unjudged])
    disagreements = Verdict.of(compared.disagreements(pd.PeriodIndex(history.index)))
    return disagreements + replace(verdict, findings=tuple(findings.values()))


def _monthly_measures(used: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    changes = history.diff().stack().rename("monthly_change").rename_axis(["month", "series"])
    rows = used.join(changes, on=["month", "series"])
    over_ten_year = rows["rate"] - rows["month"].map(history["cmt_10y"])
    return rows[["series", "month", "file", "field", "line", "rate", "monthly_change", "blank_days"]].assign(
        mortgage_spread=over_ten_year.where(rows["series"] == "mortgage_30y"),
        spread_to_ten_year=over_ten_year,
        spike=np.nan,
        spike_factor=np.nan,
    )


def _spikes(source: RateColumn, months: pd.Series) -> pd.DataFrame:
    """How far each figure stands out from both its neighbours, which a month's mean would hide."""
    rows = pd.DataFrame(source.observations)
    rows["month"] = rows.pop("day").dt.to_period("M")
    rows = rows[rows["month"].isin(months)]
    rate = rows["rate"]
    # The first and the last are compared with the two nearest.
    before, after = rate.shift(1).fillna(rate.shift(-2)), rate.shift(-1).fillna(rate.shift(2))
    nearest = rate.clip(np.minimum(before, after), np.maximum(before, after))
    gap = (rate - nearest).abs()
    factor = np.maximum(rate, nearest) / np.minimum(rate, nearest).clip(lower=1e-6)
    rows = rows.assign(series=source.series, file=source.file, field=source.field, spike=gap)
    rows["spike_factor"] = factor.where(gap > _LEAST_TELLING_GAP)
    if source.series == "fed_funds_on" and source.frequency == "daily":
        rows["spike"] = np.nan  # it does leap for a day, when banks settle their reserves
    return rows[gap > 0]
