"""What a report takes from the amendment of 2006, which is accepted in any quarter."""

from collections.abc import Iterable

import pandas as pd

from pipelines.filings.rbc_report.frames import Frames
from stress.accounting.items import WIDER_REVERSAL
from stress.scenario import LATER_SERIES, curve_weights


def later_indexes_used(tables: Iterable[pd.DataFrame]) -> set[str]:
    named = set()
    for table in tables:
        if "index" in table and len(table):
            named |= set(table["index"].dropna().unique())
            terms = table["index_term"][table["index"] == "swap"] if "index_term" in table else pd.Series()
            for term in terms.dropna().unique():
                named |= {series for series, weight in curve_weights("swap", term).items() if weight}
    return named & set(LATER_SERIES)


def inferred_treatments(frames: Frames) -> list[str]:
    """A sentence for each treatment in use of which a part is inferred, and not read in the rule."""
    accounts = frames["accounts"]
    reversed_items = accounts[accounts["item"].isin(WIDER_REVERSAL) & (accounts["amount"].abs() > 0)]
    standards = "; ".join(sorted(set(reversed_items["standard"].fillna("a standard not named"))))
    sentences = [
        (
            (frames["instruments"]["instrument_type"] == "swaption").any(),
            "swaptions follow 3.8.3.6.2[e] of 2006. Inferred: they are tested on the dates of 3.8.3.1[a]3.a, "
            "at the underlying swap's maturity",
        ),
        (
            len(frames["futures"]),
            "futures follow 3.8.3.6.2[d] of 2006. Inferred: the prices at expiration, for which it has no "
            "formula",
        ),
        (
            len(frames["reverse_mortgages"]),
            "reverse mortgages follow 3.6.3.3.1[c]7 of 2006. Inferred: the proxy securities' formulas, "
            "months of maturity and monthly compounding",
        ),
        (
            len(reversed_items),
            f"fair values under {standards} were reversed as 3.10.3.6.2[a]1 of 2006 directs. Inferred: "
            "step 9 of 3.12.3 takes their effect on retained earnings",
        ),
    ]
    return [sentence for used, sentence in sentences if used]
