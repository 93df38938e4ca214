"""Builds Table 3-59 from loan groups, and reads a published one."""

import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import pandas as pd

from pipelines.core.database import connect, query
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.output import write_csv
from pipelines.core.parameters import fixed_value
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.readers.declaration import SOURCE_FILE, Field, Table
from pipelines.core.readers.reader import ReadOptions, read_table
from pipelines.core.readers.row_rules import blocking

AOLTV_FILE = "aoltv.csv"


def class_names(tops: Iterable[float]) -> list[str]:
    """As Tables 3-2 and 3-59 label their classes of original LTV. The last has no top."""
    percents = ["00", *(f"{100 * top:g}" for top in tops)]
    return [*(f"{low}<LTV<={high}" for low, high in pairwise(percents)), f"{percents[-1]}<LTV"]


# Each class of Table 3-59 and its highest original LTV. They lay out a published file, so no run can
# override them, as it can those of Table 3-2.
_TOPS = fixed_value("mortgage_pools.ltv_class_tops")
LTV_CLASSES: dict[str, float] = dict(zip(class_names(_TOPS), [*_TOPS, math.inf], strict=True))

# Eight shares printed to two decimals of a percent can miss 100% by this much.
_ROUNDING = 0.0005
_USED = ["business", "portfolio", "ltv_orig", "upb", "upb_orig", "upb_scale_factor"]


def _check(frame: pd.DataFrame) -> list[Fault]:
    file = frame[SOURCE_FILE].iloc[0]
    faults = []
    if len(frame) != len(LTV_CLASSES):
        faults.append(
            Fault(
                file,
                f"has {len(frame)} rows; Table 3-59 has the classes {', '.join(LTV_CLASSES)}",
                rule="404-12",
            )
        )
    elif abs((total := frame.upb_share.sum()) - 1) > _ROUNDING:
        faults.append(
            Fault(file, "the shares must add up to 1", field="upb_share", value=f"{total:.6g}", rule="404-13")
        )
    return faults


AOLTV = Table(
    name="aoltv",
    description="The amortized original LTV distribution, a row for each of the eight classes, lowest first.",
    citation="12 CFR 1750, Subpart B, Appendix A, Table 3-59",
    key=("ltv_class",),
    check=_check,
    rules=(
        blocking("404-11", "aoltv", "upb_share > 0 AND coalesce(aoltv, 0) <= 0",
                 "is needed for a class that holds loans"),
    ),
    fields=(
        Field("ltv_class", "text", "Class of original LTV", required=True, aliases=("Original LTV",)),
        Field("upb_share", "ratio", "Its share of current UPB", required=True, minimum=0, maximum=1,
              aliases=("UPB Distribution",)),
        Field("aoltv", "ratio", "Its amortized original LTV; empty if it has no loans", minimum=0, maximum=3,
              aliases=("Wt Avg AOLTV for Range",)),
    ),
)  # fmt: skip


def aoltv_distribution(loan_groups: pd.DataFrame) -> pd.DataFrame:
    """Guideline 404 V: sold single family UPB by original LTV, and each class's amortized LTV."""
    return _classes(loan_groups).drop(columns="upb")


def _classes(loan_groups: pd.DataFrame) -> pd.DataFrame:
    limits = list(LTV_CLASSES.values())
    classes = pd.DataFrame(
        {"ltv_class": list(LTV_CLASSES), "above": [-math.inf, *limits[:-1]], "up_to": limits}
    )
    with connect(
        loan_groups=loan_groups[_USED], ltv_classes=classes.reset_index(names="position")
    ) as connection:
        distribution = query(connection, "aoltv/distribution")
    if not distribution.loan_groups.any():
        files = ", ".join(loan_groups.get(SOURCE_FILE, pd.Series()).unique()) or "loan groups"
        raise InputRefused(
            Fault(files, "holds no sold single family UPB, from which Table 3-59 is built", rule="404-04")
        )
    return distribution


def checked_aoltv(loan_groups: pd.DataFrame) -> tuple[pd.DataFrame, Verdict]:
    classes = _classes(loan_groups)
    # The control total is taken from the groups as filed, apart from the query that it checks.
    sold = loan_groups[(loan_groups["business"] == "single_family") & (loan_groups["portfolio"] == "sold")]
    measured = classes.assign(
        share_of_filed_upb=classes["upb"] / (sold["upb"] * sold["upb_scale_factor"]).sum()
    )
    return classes[AOLTV.names], judge("aoltv", measured, file=AOLTV_FILE).enforce()


def write_aoltv(loan_groups: pd.DataFrame, folder: Path) -> Verdict:
    """Build the table, check it, and write `aoltv.csv`."""
    table, verdict = checked_aoltv(loan_groups)
    write_csv(table, folder / AOLTV_FILE)
    return verdict


def write_empty_aoltv(folder: Path) -> Verdict:
    table = pd.DataFrame({"ltv_class": list(LTV_CLASSES), "upb_share": 0.0, "aoltv": math.nan})
    write_csv(table, folder / AOLTV_FILE)
    message = (
        "The derived reports hold no single family loans, so no class has an AOLTV. Only pools need one."
    )
    return Verdict.of([Finding("404-03", "advisory", message, file=AOLTV_FILE)]).enforce()


def read_aoltv(path: Path, options: ReadOptions | None = None) -> pd.DataFrame:
    """Rows that carry Table 3-59's own labels may come in any order; other labels are taken as ordered."""
    table = read_table(path, AOLTV, options or ReadOptions())[AOLTV.names]
    if set(table.ltv_class) == set(LTV_CLASSES):
        table = table.set_index("ltv_class").loc[list(LTV_CLASSES)].reset_index()
    return table
