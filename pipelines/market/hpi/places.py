"""The places that have an index, and whose index the loans of each state follow."""

from collections.abc import Collection

import pandas as pd

from pipelines.core.geography import DIVISION_BY_STATE, DIVISION_NAMES, STATE_NAMES
from pipelines.market.hpi.settings import HousePrices

NATION = "USA"


def division_place(division: str) -> str:
    """The publisher's own code. The prefix is needed because MA, MT and NE are also states."""
    return f"DV_{division}"


DIVISIONS = {division_place(code): name for code, name in DIVISION_NAMES.items()}
PLACE_NAMES = {NATION: "United States", **DIVISIONS, **dict(sorted(STATE_NAMES.items()))}

STATES_ARE_NOT_STATUTORY = (
    "Not statutory: house prices are those of each loan's state, where the rule takes its census division."
)
RESTS_ON_DIVISIONS = (
    "House prices are those of the census division, so these figures do not show how the states of one "
    "division differed. --house-prices state uses each state's own."
)


def hpi_places(indexed: Collection[str], house_prices: HousePrices) -> pd.DataFrame:
    """`state` and its `hpi_place`, given the places that have an index.

    A state with no index of its own takes its division's, and a territory takes the nation's.
    """
    own = set(indexed) if house_prices == HousePrices.STATE else set()
    wider = {state: division_place(division) for state, division in DIVISION_BY_STATE.items()}
    places = [state if state in own else wider.get(state, NATION) for state in STATE_NAMES]
    return pd.DataFrame({"state": list(STATE_NAMES), "hpi_place": places})


def house_price_cautions(
    indexed: Collection[str], house_prices: HousePrices, states: Collection[str]
) -> list[str]:
    """None under the rule's divisions. `states` are those that have loans."""
    if house_prices == HousePrices.DIVISION:
        return []
    lacking = sorted(set(states) & set(STATE_NAMES) - set(indexed))
    wider = {
        "their census division": [state for state in lacking if state in DIVISION_BY_STATE],
        "the nation": [state for state in lacking if state not in DIVISION_BY_STATE],
    }
    return [
        STATES_ARE_NOT_STATUTORY,
        *(
            f"The market files have no full index of {', '.join(names)}: those loans follow {place}."
            for place, names in wider.items()
            if names
        ),
    ]
