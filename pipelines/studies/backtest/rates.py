"""From a backtest's sums to its tables of rates."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from stress.flows import MONTHS, Floats

PATHS = ("predicted", "stress_down", "stress_up")
COUNTS_BY_AGE = ("loans", "predicted_default", "predicted_prepayment", "actual_default", "actual_prepayment")
# A row's stress figures are shown where at least this share of its loans has them.
_NEARLY_ALL = 0.95
_CONFIDENCE = 0.95


def rates_by(cells: pd.DataFrame, key: str, observed: bool) -> pd.DataFrame:
    sums = cells.groupby(key, observed=True).sum(numeric_only=True)
    loans = sums["loans"]
    stressed = sums["stressed"].where(sums["stressed"] >= _NEARLY_ALL * loans)
    bases = {"predicted": loans, "actual": loans if observed else loans * np.nan}
    bases |= dict.fromkeys(PATHS[1:], stressed)
    table = {"loan_count": loans.round().astype(int)}
    for path, base in bases.items():
        defaulted = sums[f"{path}_defaulted_principal"]
        table[f"{path}_default_rate"] = sums[f"{path}_defaults"] / base
        table[f"{path}_severity"] = sums[f"{path}_credit_loss"] / defaulted.where(
            base.notna() & (defaulted > 0)
        )
    for path in ("predicted", "actual"):
        table[f"{path}_prepayment_rate"] = sums[f"{path}_prepayments"] / bases[path]
    table["removed_rate"] = sums["removed"] / bases["actual"]
    table["months_followed"] = sums["months"] / loans
    table["observed_loans"] = bases["actual"]
    return pd.DataFrame(table).reset_index()


def with_outcomes(by_vintage: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    known = outcomes.set_index("vintage").select_dtypes("number").astype(float)
    known = known.reindex(by_vintage["vintage"]).reset_index(drop=True)
    return by_vintage.assign(
        actual_default_rate=known["default_rate"].fillna(known["credit_event"] / known["loans"]),
        actual_severity=known["mean_severity"],
        actual_prepayment_rate=known["prepaid"] / known["loans"],
        observed_loans=known["loans"].fillna(by_vintage["loan_count"].where(known["default_rate"].notna())),
    )


def model_over_observed(vintages: pd.DataFrame) -> dict[str, float | None] | None:
    """The ratio of default rates, with the exact binomial (Clopper-Pearson) interval of the observed one.

    With no default observed, there is only a lower bound.
    """
    rows = vintages[vintages["actual_default_rate"].notna()]
    if rows.empty:
        return None
    model, observed = (
        float(np.average(rows[f"{path}_default_rate"], weights=rows["loan_count"]))
        for path in ("predicted", "actual")
    )
    # Kish's effective number, for a table may have observed other numbers of loans than were modelled.
    loans = float(rows["loan_count"].sum() ** 2 / (rows["loan_count"] ** 2 / rows["observed_loans"]).sum())
    defaults, tail = observed * loans, (1 - _CONFIDENCE) / 2
    most = float(betaincinv(defaults + 1, loans - defaults, 1 - tail)) if observed < 1 else 1.0
    least = float(betaincinv(defaults, loans - defaults + 1, tail)) if observed else 0.0
    return {
        "observed_defaults": round((rows["actual_default_rate"] * rows["observed_loans"]).sum()),
        "ratio": model / observed if observed else None,
        "low": model / most,
        "high": model / least if least else None,
        "confidence": _CONFIDENCE,
    }


def by_age(ages: dict[int, Floats], observed: bool) -> pd.DataFrame:
    """Cumulative rates. Each month adds its events over the loans that were followed that far."""
    frames = []
    for vintage, counts in sorted(ages.items()):
        frame = pd.DataFrame(counts, range(MONTHS + 1), COUNTS_BY_AGE).iloc[1:].query("loans > 0")
        loans = frame.pop("loans")
        rates = frame.div(loans, axis="index").cumsum().add_suffix("_rate")
        if not observed:
            rates[["actual_default_rate", "actual_prepayment_rate"]] = np.nan
        keys = pd.DataFrame({"vintage": vintage, "age": loans.index, "loan_count": loans.round().astype(int)})
        frames.append(keys.join(rates))
    return pd.concat(frames, ignore_index=True)
