"""From a backtest's sums to its tables of rates."""

import numpy as np
import pandas as pd

from pipelines.studies.backtest.intervals import CONFIDENCE, rate_interval, severity_margin, with_interval
from stress.flows import MONTHS, Floats

STRESSES = ("stress_down", "stress_up")
COUNTS_BY_AGE = (
    "loans", "squared", "predicted_default", "predicted_prepayment", "actual_default", "actual_prepayment",
)  # fmt: skip
# A row's stress figures are shown where at least this share of its loans has them.
_NEARLY_ALL = 0.95


def rates_by(cells: pd.DataFrame, key: str, observed: bool) -> pd.DataFrame:
    sums = cells.groupby(key, observed=True).sum(numeric_only=True)
    weight = sums["weight"].where(sums["weight"] > 0)
    stressed = sums["stressed"].where(sums["stressed"] >= _NEARLY_ALL * weight)
    bases = {"predicted": weight, "actual": weight if observed else weight * np.nan}
    bases |= dict.fromkeys(STRESSES, stressed) | ({"rule": weight} if "rule_defaults" in sums else {})
    table = {"loan_count": sums["loans"].round().astype(int)}
    for path, base in bases.items():
        defaulted = sums[f"{path}_defaulted_principal"]
        table[f"{path}_default_rate"] = sums[f"{path}_defaults"] / base
        table[f"{path}_severity"] = sums[f"{path}_credit_loss"] / defaulted.where(
            base.notna() & (defaulted > 0)
        )
    for path in (path for path in bases if path not in STRESSES):
        table[f"{path}_prepayment_rate"] = sums[f"{path}_prepayments"] / bases[path]
    severity, margin = table["actual_severity"], severity_margin(table["actual_severity"], sums)
    table |= {
        "removed_rate": sums["removed"] / bases["actual"],
        "months_followed": sums["months"] / sums["loans"],
        "observed_loans": bases["actual"] ** 2 / sums["squared"],  # Kish's effective number
        "observed_defaults": sums["defaults"].where(bases["actual"].notna()),
        "observed_losses": sums["losses"].where(bases["actual"].notna()),
        "actual_severity_low": severity - margin,
        "actual_severity_high": severity + margin,
    }
    return _with_intervals(pd.DataFrame(table).reset_index())


def _with_intervals(table: pd.DataFrame) -> pd.DataFrame:
    for name in ("actual_default_rate", "actual_prepayment_rate", "removed_rate"):
        table = with_interval(table, name, table["observed_loans"])
    for end, other in (("", ""), ("_low", "_high"), ("_high", "_low")):
        observed = table[f"actual_default_rate{other}"]
        table[f"model_over_observed{end}"] = table["predicted_default_rate"] / observed.where(observed > 0)
    return table


def with_outcomes(by_vintage: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    known = outcomes.set_index("vintage").select_dtypes("number").astype(float)
    known = known.reindex(by_vintage["vintage"]).reset_index(drop=True)
    rate = known["default_rate"].fillna(known["credit_event"] / known["loans"])
    loans = known["loans"].fillna(by_vintage["loan_count"].where(known["default_rate"].notna()))
    return _with_intervals(
        by_vintage.assign(
            actual_default_rate=rate,
            actual_severity=known["mean_severity"],
            actual_prepayment_rate=known["prepaid"] / known["loans"],
            observed_loans=loans,
            observed_defaults=rate * loans,
        )
    )


def model_over_observed(vintages: pd.DataFrame, path: str = "predicted") -> dict[str, float | None] | None:
    """The ratio of default rates, with the interval of the observed one.

    With no default observed, there is only a lower bound.
    """
    rows = vintages[vintages["actual_default_rate"].notna() & (vintages["loan_count"] > 0)]
    if rows.empty:
        return None
    model, observed = (
        float(np.average(rows[f"{each}_default_rate"], weights=rows["loan_count"]))
        for each in (path, "actual")
    )
    # Kish's effective number, for a table may have observed other numbers of loans than were modelled.
    loans = float(rows["loan_count"].sum() ** 2 / (rows["loan_count"] ** 2 / rows["observed_loans"]).sum())
    least, most = map(float, rate_interval(observed, loans))
    return {
        "observed_defaults": round(rows["observed_defaults"].sum()),
        "ratio": model / observed if observed else None,
        "low": model / most,
        "high": model / least if least else None,
        "confidence": CONFIDENCE,
        "predicted_default_rate": model,
        "actual_default_rate": observed,
        "actual_default_rate_low": least,
        "actual_default_rate_high": most,
    }


def by_age(ages: dict[int, Floats], observed: bool) -> pd.DataFrame:
    """Cumulative rates. Each month adds its events over the loans that were followed in it."""
    frames = []
    for vintage, counts in sorted(ages.items()):
        frame = pd.DataFrame(counts, range(MONTHS + 1), COUNTS_BY_AGE).query("loans > 0")
        loans, squared = frame.pop("loans"), frame.pop("squared")
        rates = frame.div(loans, axis="index").cumsum().add_suffix("_rate")
        for name in ("actual_default_rate", "actual_prepayment_rate"):
            rates[name] = rates[name] if observed else np.nan
            rates = with_interval(rates, name, (loans**2 / squared).cummin())
        keys = pd.DataFrame({"vintage": vintage, "age": loans.index, "loan_count": loans.round().astype(int)})
        frames.append(keys.join(rates))
    return pd.concat(frames, ignore_index=True)
