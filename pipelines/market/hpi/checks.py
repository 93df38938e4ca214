"""The checks on the national index, the same for a scheduled step, a command and the API."""

import pandas as pd

from pipelines.core.quality import Finding, Verdict, judge
from pipelines.market.hpi.model_ready import FIRST_QUARTER
from pipelines.market.hpi.places import NATION


def check_national(frame: pd.DataFrame, *, for_stress_test: bool = True) -> Verdict:
    rows = frame[frame["place"] == NATION]
    verdict = judge(
        "national_hpi", rows.assign(quarterly_change=rows["index"].pct_change()), file="national index"
    )
    first = rows["period"].iloc[0]
    if first <= str(FIRST_QUARTER) or not for_stress_test:
        return verdict
    message = f"The index starts in {first}: house prices are taken as flat from {FIRST_QUARTER} until then"
    return verdict + Verdict.of([Finding("401-04", "advisory", message, file="national index")])
