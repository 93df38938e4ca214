"""Maximum likelihood for a logit of two outcomes against staying, from counts by cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from stress.flows import Floats, Integers

_MOST_STEPS = 40
_SETTLED = 1e-9
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Fit:
    weights: Floats  # the first outcome's, then the second's
    covariance: Floats
    log_likelihood: float
    converged: bool
    chances: Floats  # [cell, outcome]


def log_likelihood(logits: Floats, events: Floats, trials: Floats) -> float:
    return float((events * logits).sum() - trials @ _log_total(logits))


def _log_total(logits: Floats) -> Floats:
    return np.asarray(logsumexp(np.column_stack([np.zeros(len(logits)), logits]), axis=1))


def fit_logit(designs: Sequence[sparse.csr_array], offsets: Floats, events: Floats, trials: Floats) -> Fit:
    """Newton's method. Each outcome has its own design; `offsets` and `events` are [cell, outcome]."""
    split = designs[0].shape[1]

    def logits_at(weights: Floats) -> Floats:
        return offsets + np.column_stack([designs[0] @ weights[:split], designs[1] @ weights[split:]])

    def block(chances: Floats, one: int, other: int) -> Floats:
        spread = trials * chances[:, one] * ((one == other) - chances[:, other])
        return np.asarray((designs[one].T @ (sparse.diags_array(spread) @ designs[other])).toarray())

    weights = np.zeros(split + designs[1].shape[1])
    best = log_likelihood(offsets, events, trials)
    for _ in range(_MOST_STEPS):
        logits = logits_at(weights)
        chances = np.exp(logits - _log_total(logits)[:, None])
        residuals = events - trials[:, None] * chances
        score = np.concatenate([design.T @ residuals[:, at] for at, design in enumerate(designs)])
        across = block(chances, 0, 1)
        information = np.block([[block(chances, 0, 0), across], [across.T, block(chances, 1, 1)]])
        # A weight that runs off to infinity makes this singular; the ridge only keeps it invertible.
        covariance = np.linalg.inv(information + 1e-12 * np.eye(len(weights)))
        step = covariance @ score
        if (size := np.abs(step).max(initial=0)) < _SETTLED:
            return Fit(weights, covariance, best, True, chances)
        step *= min(1, _LONGEST_STEP / size)
        while (reached := log_likelihood(logits_at(weights + step), events, trials)) < best - 1e-9 * abs(
            best
        ):
            step /= 2
        weights, best = weights + step, reached
    return Fit(weights, covariance, best, False, chances)


def clustered_covariance(
    fit: Fit,
    designs: Sequence[sparse.csr_array],
    cells: Integers,
    clusters: Integers,
    events: Floats,
    trials: Floats,
) -> Floats:
    """The sandwich estimate, with the usual correction for few clusters. One cluster gives none.

    The last four arguments have a row for each part of a cell that lies in one cluster, counted from 0.
    """
    count, total = clusters.max() + 1, trials.sum()
    if count < 2 or total <= len(fit.weights):
        return np.full_like(fit.covariance, np.nan)
    residuals = events - trials[:, None] * fit.chances[cells]
    scores = np.hstack(
        [
            (sparse.csr_array((own, (clusters, cells)), (count, len(fit.chances))) @ design).toarray()
            for own, design in zip(residuals.T, designs, strict=True)
        ]
    )
    pulls = scores @ fit.covariance
    return pulls.T @ pulls * count / (count - 1) * (total - 1) / (total - len(fit.weights))
