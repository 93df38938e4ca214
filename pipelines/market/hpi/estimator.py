"""The geometric weighted repeat-sales estimator for one place, in its three stages.

Pairs bought and sold in the same two periods share a row of the design matrix and a weight, so their
count, sum and sum of squares carry all that least squares needs. The work here therefore grows with
the number of periods, not of pairs.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from stress.flows import Floats

Periods = NDArray[np.int64]

# A mean squared residual below this is the rounding of an exact fit, not dispersion.
_EXACT_FIT = 1e-13


@dataclass(frozen=True)
class Cells:
    """Repeat sales of one place, summed by period of purchase and period of resale."""

    bought: Periods
    sold: Periods
    pairs: Floats
    total: Floats  # of the log price ratios
    total_squares: Floats

    @property
    def held(self) -> Floats:
        return (self.sold - self.bought).astype(float)

    def where(self, keep: NDArray[np.bool_]) -> "Cells":
        return Cells(**{name: column[keep] for name, column in vars(self).items()})


class Variance(StrEnum):
    """Which curve gave the variances that weight the third stage."""

    FITTED = "fitted"
    HELD_AT_PEAK = "held_at_peak"  # the fitted curve falls to zero within the holding times observed
    LINEAR = "linear"  # it starts at or below zero, or there is only one holding time
    NONE = "none"  # the first stage fits exactly, so every pair weighs the same


@dataclass(frozen=True)
class Dispersion:
    """The variance of a house's log price around the index, alpha*t + beta*t^2 after t periods."""

    alpha: float
    beta: float
    slope: float  # alpha, were beta held at zero
    variance_used: Variance
    nonpositive_pairs: int

    def cumulative_variance(self, held: Floats) -> Floats:
        """The curve, not allowed to fall: section 3.6.3.4.3.1 stops it at its peak in the same way."""
        if self.variance_used in (Variance.LINEAR, Variance.NONE):
            return self.slope * held
        if self.beta < 0:
            held = np.minimum(held, -self.alpha / (2 * self.beta))
        return self.alpha * held + self.beta * held**2

    def weights(self, held: Floats) -> Floats:
        if self.variance_used is Variance.NONE:
            return np.ones_like(held)
        if self.variance_used is Variance.FITTED:
            return 1 / (self.alpha * held + self.beta * held**2)
        return 1 / self.cumulative_variance(held)


@dataclass(frozen=True)
class Fit:
    periods: Periods  # those that the pairs tie together; the first is the base
    log_index: Floats
    log_error: Floats  # NaN where there are no more pairs than unknowns
    dispersion: Dispersion
    pairs: int
    weight_ratio: float  # of the heaviest pair to the lightest


def fit_index(cells: Cells, *, weighted: bool) -> Fit:
    """Estimate the index over the largest set of periods that the pairs connect."""
    cells = _largest_connected(cells)
    periods = np.union1d(cells.bought, cells.sold)
    design = _design(cells, periods)
    weights = np.ones_like(cells.pairs)

    log_index, log_error, squares = _least_squares(design, cells, weights)
    dispersion = _fit_dispersion(cells, squares)
    if weighted:
        weights = dispersion.weights(cells.held)
        log_index, log_error, _ = _least_squares(design, cells, weights)
    return Fit(
        periods=periods,
        log_index=np.insert(log_index, 0, 0.0),
        log_error=np.insert(log_error, 0, 0.0),
        dispersion=dispersion,
        pairs=int(cells.pairs.sum()),
        weight_ratio=float(weights.max() / weights.min()),
    )


def _largest_connected(cells: Cells) -> Cells:
    """Prices in two periods can be compared only if a chain of pairs leads from one to the other."""
    periods, ends = np.unique([cells.bought, cells.sold], return_inverse=True)
    bought, sold = ends.reshape(2, -1)
    links = sparse.coo_array((cells.pairs, (bought, sold)), shape=(len(periods), len(periods)))
    component = connected_components(links, directed=False)[1][bought]
    return cells.where(component == np.bincount(component, cells.pairs).argmax())


def _design(cells: Cells, periods: Periods) -> sparse.csr_array:
    """A row a cell: +1 in the period of resale and -1 in that of purchase. The base has no column."""
    dummies = sparse.eye_array(len(periods), format="csr")[:, 1:]
    return dummies[np.searchsorted(periods, cells.sold)] - dummies[np.searchsorted(periods, cells.bought)]


def _least_squares(design: sparse.csr_array, cells: Cells, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Stages one and three: the coefficients, their standard errors, and each cell's squared residuals."""
    normal = linalg.cho_factor((design.T @ sparse.diags_array(weights * cells.pairs) @ design).toarray())
    coefficients = linalg.cho_solve(normal, design.T @ (weights * cells.total))

    mean = cells.total / cells.pairs
    within = np.maximum(cells.total_squares - cells.total * mean, 0.0)
    squares = within + cells.pairs * (mean - design @ coefficients) ** 2

    freedom = cells.pairs.sum() - len(coefficients)
    scale = (weights * squares).sum() / freedom if freedom else np.nan
    errors = np.sqrt(scale * np.diag(linalg.cho_solve(normal, np.eye(len(coefficients)))))
    return coefficients, errors, squares


def _fit_dispersion(cells: Cells, squares: Floats) -> Dispersion:
    """Stage two: squared residuals on holding time and its square, with no constant (Table 3-21)."""
    if squares.sum() < _EXACT_FIT * cells.pairs.sum():
        return Dispersion(0.0, 0.0, 0.0, Variance.NONE, 0)
    held = cells.held
    slope = float((held * squares).sum() / (held**2 * cells.pairs).sum())
    if held.min() == held.max():
        return Dispersion(slope, 0.0, slope, Variance.LINEAR, 0)

    root = np.sqrt(cells.pairs)
    alpha, beta = linalg.lstsq(np.column_stack([held * root, held**2 * root]), squares / root)[0]
    nonpositive = int(cells.pairs[alpha * held + beta * held**2 <= 0].sum())
    fitted = Dispersion(float(alpha), float(beta), slope, Variance.FITTED, nonpositive)
    if not nonpositive:
        return fitted
    return replace(fitted, variance_used=Variance.HELD_AT_PEAK if alpha > 0 else Variance.LINEAR)
