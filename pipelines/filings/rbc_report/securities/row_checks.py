"""Each table's suites of `expectations/rows/`. The rules that span tables are in `deal_checks`."""

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.filings.rbc_report.ratings import rating_faults
from pipelines.filings.rbc_report.securities.fields import MULTIFAMILY_NAMES


def steps_to_set_rate(frame: pd.DataFrame) -> pd.Series:
    """3.7.3.1[b]4 and 3.6.3.3.1[e]: such a pool has its cap and floor at that rate, and needs no margin."""
    return frame["rate_min"] == frame["rate_max"]


def restate_pools(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
    """Table 3-12 has no business type, so the product's name may have to tell it."""
    multifamily = frame["product"].isin(MULTIFAMILY_NAMES)
    business = frame["business"].fillna(multifamily.map({True: "multifamily", False: "single_family"}))
    return frame.assign(business=business, product=frame["product"].replace(MULTIFAMILY_NAMES)), []


def pool_faults(frame: pd.DataFrame) -> list[Fault]:
    return row_faults("pools", frame)


def single_class_faults(frame: pd.DataFrame) -> list[Fault]:
    return pool_faults(frame) + rating_faults(frame, "rating")


def multi_class_faults(frame: pd.DataFrame) -> list[Fault]:
    return rating_faults(frame, "rating") + row_faults("multi_class_mbs", frame)


def class_faults(frame: pd.DataFrame) -> list[Fault]:
    return row_faults("deal_classes", frame)


def bond_faults(frame: pd.DataFrame) -> list[Fault]:
    return rating_faults(frame, "rating") + row_faults("revenue_bonds", frame)
