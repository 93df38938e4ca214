"""The 50 states, DC and the three territories of Guideline 403, with their Census codes and divisions."""

import csv

import pandas as pd

from pipelines.core.resources import resource

_STATES = list(csv.DictReader(resource("include", "states.csv").read_text(encoding="utf-8").splitlines()))

STATE_BY_FIPS = {row["fips"]: row["state"] for row in _STATES}  # "06" -> "CA"
STATE_NAMES = {row["state"]: row["name"] for row in _STATES}
DIVISION_BY_STATE = {row["state"]: row["division"] for row in _STATES if row["division"]}
DIVISION_NAMES = {
    "ENC": "East North Central",
    "ESC": "East South Central",
    "MA": "Middle Atlantic",
    "MT": "Mountain",
    "NE": "New England",
    "PAC": "Pacific",
    "SA": "South Atlantic",
    "WNC": "West North Central",
    "WSC": "West South Central",
}


def division_table() -> pd.DataFrame:
    """For a query to join."""
    return pd.DataFrame(DIVISION_BY_STATE.items(), columns=["state", "census_division"])
