"""Guideline 401: the national index as the stress test reads it (Table 3-60) and the public receives it."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.core.output import write_csv
from pipelines.core.quarter import Quarter
from pipelines.core.templates import render
from pipelines.market.hpi.places import DIVISIONS, NATION, PLACE_NAMES
from stress.flows import Floats

# Table 3-60 starts in 1975Q1 and is 100 in 1980Q1.
FIRST_QUARTER = Quarter(1975, 1)
BASE_QUARTER = Quarter(1980, 1)


def national_index(frame: pd.DataFrame) -> pd.Series:
    return frame[frame["place"] == NATION].set_index("period")["index"]


def national_levels(frame: pd.DataFrame) -> Floats:
    """A level for each quarter from 1975Q1. Loans older than the index take its first value, as note 2
    of Table 3-60 directs for those made before 1975."""
    index = national_index(frame)
    quarters = [Quarter.parse(period).since(FIRST_QUARTER) for period in index.index]
    return np.interp(np.arange(quarters[-1] + 1), quarters, index.to_numpy())


def title(data_quarter: Quarter) -> str:
    """The name that the guideline gives the file. A stress test uses the quarter before its own."""
    test = data_quarter + 1
    return (
        f"{data_quarter.number}Q {data_quarter.year} National Average HPI "
        f"for use in the {test.number}Q {test.year} Risk-Based Capital Stress Test"
    )


def write_national_files(
    frame: pd.DataFrame, data_quarter: Quarter, folder: Path, *, generated: bool
) -> None:
    index = national_index(frame)
    write_csv(index.rename_axis("quarter").reset_index(name="hpi"), folder / "national_hpi.csv")
    text = render("hpi/national_hpi.txt", title=title(data_quarter), index=index, generated=generated)
    (folder / "national_hpi.txt").write_text(text, encoding="utf-8")
    if frame["place"].isin(DIVISIONS).any():  # section VII: "the HPI, including the National Average"
        places = frame[["place", "period", "index"]].assign(name=frame["place"].map(PLACE_NAMES))
        write_csv(places, folder / "division_hpi.csv")
