"""How well a model's chances of default rank the loans (AUC and KS), and how true they are, by decile."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from pipelines.studies.backtest.intervals import TAIL, with_interval
from stress.flows import Floats

ALL = "all"  # in place of a vintage
MODELS = ("predicted", "rule")  # the second, where the first has overrides
FIGURES = ("auc", "auc_low", "auc_high", "ks", "auc_same_months")
FEWEST_FOR_INTERVAL = 10  # defaults, and other loans
_Z = float(ndtri(1 - TAIL))


def by_vintage(loans: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """All the loans that are scored, and then each vintage's."""
    scored = loans.loc[loans["weight"] > 0, loans.columns.drop(["loan_id", "state", "outcome"])]
    if len(scored := scored.dropna(subset="defaulted").astype({"defaulted": bool})):
        yield ALL, scored
        yield from ((str(vintage), rows) for vintage, rows in scored.groupby("vintage"))


def models_in(loans: pd.DataFrame) -> list[str]:
    return [model for model in MODELS if f"{model}_default_rate" in loans]


def ranking_tables(loans: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Discrimination and calibration, for each model and vintage."""
    rows, deciles = [], []
    for vintage, own in by_vintage(loans):
        for model in models_in(loans):
            keys, chances = {"model": model, "vintage": vintage}, own[f"{model}_default_rate"].to_numpy()
            rows.append(keys | {"defaults": own["defaulted"].sum()} | discrimination(chances, own))
            deciles.append(pd.DataFrame(keys | calibration(chances, own).to_dict("list")))
    ranking = pd.DataFrame(rows, columns=["model", "vintage", "defaults", *FIGURES])
    return ranking, pd.concat(deciles, ignore_index=True) if deciles else ranking[["model", "vintage"]]


def discrimination(chances: Floats, loans: pd.DataFrame) -> dict[str, float]:
    """Nothing unless some loans defaulted and some did not."""
    if loans["defaulted"].nunique() < 2:
        return {}
    auc, influence = _auc(chances, loans)
    # On the scale of log odds, which keeps the ends within 0 and 1.
    margin = _Z * _error(influence, loans) / (auc * (1 - auc)) if 0 < auc < 1 else np.nan
    # A loan that is followed for longer has both a higher chance and more time, whatever the model's worth.
    quarters = (loans["months_followed"].to_numpy() + 2) // 3
    others, defaults = roc_curve(chances, loans)
    return {
        "auc": auc,
        "auc_low": expit(logit(auc) - margin),
        "auc_high": expit(logit(auc) + margin),
        "ks": np.abs(defaults - others).max(),
        "auc_same_months": _auc(chances, loans, quarters)[0] if np.ptp(quarters) else auc,
    }


def auc_gain(loans: pd.DataFrame) -> dict[str, Any] | None:
    """Of the overridden model over the rule's, with DeLong's interval for two models of the same loans."""
    own = next((rows for _, rows in by_vintage(loans)), None)
    if own is None or own["defaulted"].nunique() < 2:
        return None
    (new, influence), (old, before) = (_auc(own[f"{model}_default_rate"].to_numpy(), own) for model in MODELS)
    gain, margin = new - old, _Z * _error(influence - before, own)
    return {"gain": gain} | {"low": gain - margin, "high": gain + margin} if margin >= 0 else {"gain": gain}


def roc_curve(chances: Floats, loans: pd.DataFrame) -> tuple[Floats, Floats]:
    """From the riskiest loan down: the shares so far of the loans that did not default, and that did."""
    ranks = np.unique(-chances, return_inverse=True)[1] + 1
    others, defaults = (np.bincount(ranks, weights).cumsum() for weights in _weights(loans))
    return others / others[-1], defaults / defaults[-1]


def _weights(loans: pd.DataFrame) -> tuple[Floats, Floats]:
    weights, defaulted = loans["weight"].to_numpy(), loans["defaulted"].to_numpy()
    return weights * ~defaulted, weights * defaulted


def _auc(chances: Floats, loans: pd.DataFrame, strata: np.ndarray | None = None) -> tuple[float, Floats]:
    """Over the pairs of one stratum, a tie counting as half; and how far each loan pulls it."""
    other, default = _weights(loans)
    strata = np.zeros(len(loans), int) if strata is None else strata
    pulls, pairs = np.zeros((2, len(loans))), 0.0
    for rows in pd.Series(strata).groupby(strata).indices.values():
        ranks = np.unique(chances[rows], return_inverse=True)[1]
        others, defaults = np.bincount(ranks, other[rows]), np.bincount(ranks, default[rows])
        below, above = others.cumsum() - others / 2, defaults[::-1].cumsum()[::-1] - defaults / 2
        pulls[0, rows] = default[rows] * below[ranks] + other[rows] * above[ranks]
        pulls[1, rows] = default[rows] * others.sum() + other[rows] * defaults.sum()
        pairs += others.sum() * defaults.sum()
    if not pairs:
        return np.nan, pulls[0]
    auc = float(pulls[0].sum() / pulls[1].sum())
    return auc, (pulls[0] - auc * pulls[1]) / pairs


def _error(influence: Floats, loans: pd.DataFrame) -> float:
    """DeLong's standard error. With few defaults it is too small, and none is given."""
    sides = [influence[loans["defaulted"].to_numpy() == side] for side in (False, True)]
    if min(map(len, sides)) < FEWEST_FOR_INTERVAL:
        return np.nan
    return float(np.sqrt(sum(len(side) * side.var(ddof=1) for side in sides)))


def calibration(chances: Floats, loans: pd.DataFrame) -> pd.DataFrame:
    """Loans with the same chance stay together, so there may be fewer than ten rows."""
    weights = loans["weight"].to_numpy()
    tops = np.quantile(chances, np.arange(1, 10) / 10, weights=weights, method="inverted_cdf")
    each = {"count": 1, "weight": weights, "squared": weights**2, "model": weights * chances}
    sums = pd.DataFrame(each | {"actual": _weights(loans)[1]}).groupby(tops.searchsorted(chances) + 1).sum()
    table = pd.DataFrame(
        {
            "loan_count": sums["count"],
            "predicted_default_rate": sums["model"] / sums["weight"],
            "actual_default_rate": sums["actual"] / sums["weight"],
        }
    )
    effective = sums["weight"] ** 2 / sums["squared"]
    return with_interval(table, "actual_default_rate", effective).reset_index(names="decile")
