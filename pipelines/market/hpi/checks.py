"""The checks on the national index, the same for a scheduled step, a command and the API."""

import pandas as pd

from pipelines.core.quality import Finding, Verdict, judge
from pipelines.market.hpi.model_ready import FIRST_QUARTER
from pipelines.market.hpi.places import NATION

# FHFA's index has risen by over half in every twenty years; less inflation, it has often hardly risen.
_LONG_RUN_QUARTERS, _LEAST_LONG_RUN_RISE = 80, 0.3


def check_national(frame: pd.DataFrame, *, for_stress_test: bool = True) -> Verdict:
    rows = frame[frame["place"] == NATION]
    verdict = judge(
        "national_hpi", rows.assign(quarterly_change=rows["index"].pct_change()), file="national index"
    )
    findings = []
    if (first := rows["period"].iloc[0]) > str(FIRST_QUARTER) and for_stress_test:
        message = (
            f"The index starts in {first}: house prices are taken as flat from {FIRST_QUARTER} until then"
        )
        findings.append(Finding("401-04", "advisory", message, file="national index"))
    rises = rows.set_index("period")["index"].pct_change(_LONG_RUN_QUARTERS)
    if rises.min() < _LEAST_LONG_RUN_RISE:
        message = (
            f"The index moves by only {rises.min():+.0%} in the twenty years to {rises.idxmin()}, "
            "far less than FHFA's ever has: check that it is not adjusted for inflation"
        )
        findings.append(Finding("401-06", "advisory", message, file="national index"))
    return verdict + Verdict.of(findings)
