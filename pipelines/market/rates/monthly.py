"""Monthly means of every source (3.1.3.1[b]), and which source stands where several cover a month."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipelines.core.database import connect, query
from pipelines.core.errors import file_name
from pipelines.core.quality import Finding
from pipelines.market.rates.catalogue import catalogue
from pipelines.market.rates.sources import RateColumn
from pipelines.market.rates.stand_ins import spans

# The bond market closes on a few days that neither holiday calendar lists.
_DAYS_ALLOWED_MISSING = 2
# A publisher may list a day and give no figure, as Treasury did for bills in December 2008.
_LEAST_SHARE_OF_DAYS = 0.75
# A holiday moves the mortgage survey by a day or two; a longer wait is a missing week.
_LONGEST_WEEK = 10
# Publishers round to a basis point, so two right figures can be that far apart.
_AGREEMENT = 1.001e-4


@dataclass(frozen=True)
class Monthly:
    sources: Sequence[RateColumn]
    # A row for each source and month, best source first, with the columns of sql/rates/monthly_means.sql
    # and the source's series, file and field.
    means: pd.DataFrame

    @cached_property
    def chosen(self) -> pd.DataFrame:
        """The row that stands for each series and month. One with blank days yields to any without."""
        whole = self.means[self.means["whole"]].sort_values("blank_days", kind="stable")
        return whole.drop_duplicates(["series", "month"]).sort_index()

    @cached_property
    def wide(self) -> pd.DataFrame:
        """A column for each series of the catalogue, a row for each month from the first to the last."""
        months = pd.period_range(self.means["month"].min(), self.means["month"].max(), name="month")
        table = self.chosen.pivot(index="month", columns="series", values="rate")
        return table.reindex(index=months, columns=list(catalogue())).rename_axis(columns=None)

    def within(self, months: pd.PeriodIndex) -> pd.DataFrame:
        return self.means[self.means["month"].between(months[0], months[-1])]

    def disagreements(self, months: pd.PeriodIndex) -> list[Finding]:
        """A finding for each source that differs from the one used by more than rounding."""
        both = (
            self.within(months)
            .query("whole")
            .merge(self.chosen, on=["series", "month"], suffixes=("", "_used"))
        )
        both["gap"] = (both["rate"] - both["rate_used"]).abs()
        findings = []
        for _, apart in both[both["gap"] > _AGREEMENT].groupby(["source", "source_used"]):
            worst = apart.loc[apart["gap"].idxmax()]
            message = (
                f"{worst['series']} differs from {file_name(worst['file_used'])}, which is used, in "
                f"{spans(apart['month'])}; most in {worst['month']}, {worst['rate']:.3%} here against "
                f"{worst['rate_used']:.3%}"
            )
            place = {"file": file_name(worst["file"]), "line": int(worst["line"]), "field": worst["field"]}
            findings.append(Finding("rates-01", "advisory", message, **place))
        return findings


def monthly_means(sources: Sequence[RateColumn]) -> Monthly:
    """A history in this project's own layout comes first, then publishers' monthly figures, then means
    of daily or weekly ones. Among equals, the file given first stands."""
    ranked = sorted(sources, key=lambda source: (not source.own_layout, source.frequency != "monthly"))
    sizes = [len(source.observations["day"]) for source in ranked]
    observations = pd.DataFrame(
        {
            name: np.concatenate([source.observations[name] for source in ranked])
            for name in ranked[0].observations
        }
    ).assign(
        source=np.repeat(range(len(ranked)), sizes),
        frequency=np.repeat([source.frequency for source in ranked], sizes),
    )
    daily = observations.loc[observations["frequency"] == "daily", "day"]
    blanks = pd.DataFrame(
        {
            "source": np.repeat(range(len(ranked)), [len(source.blank_days) for source in ranked]),
            "day": np.array([day for source in ranked for day in source.blank_days], "datetime64[s]"),
        }
    )
    with connect(observations=observations, blanks=blanks, trading_days=_trading_days(daily)) as connection:
        means = query(
            connection,
            "rates/monthly_means",
            days_allowed_missing=_DAYS_ALLOWED_MISSING,
            least_share_of_days=_LEAST_SHARE_OF_DAYS,
            longest_week=_LONGEST_WEEK,
        )
    names = pd.DataFrame(
        [(each.series, each.file, each.field) for each in ranked], columns=["series", "file", "field"]
    )
    return Monthly(ranked, means.assign(month=means["month"].dt.to_period("M")).join(names, on="source"))


def _trading_days(observed: pd.Series) -> pd.DataFrame:
    """Weekdays in the years observed on which both the banks and the markets were open."""
    if observed.empty:
        return pd.DataFrame({"day": observed})
    import holidays

    years = range(observed.min().year, observed.max().year + 1)
    closed = [
        *holidays.country_holidays("US", years=years),
        *holidays.financial_holidays("NYSE", years=years),
    ]
    days = np.arange(f"{years.start}-01-01", f"{years.stop}-01-01", dtype="datetime64[D]")
    return pd.DataFrame({"day": days[np.is_busday(days, holidays=closed)]})
