"""The most likely weights of a mixture whose components are known."""

import numpy as np

from ..base.types import Floats

# Pseudo-counts. The first component gets a whole one, so that it wins a tie.
_FIRST_PRIOR, _OTHER_PRIOR = 1.0, 0.01
_MOST_ROUNDS = 100
# No weight or multiplier loses more than this share of itself in a round.
_LONGEST_FALL = 0.95
_LEAST_GAIN = 1e-7


def mixture_weights(probabilities: Floats, counts: Floats, start: Floats | None = None) -> Floats:
    """`probabilities` has a row for each component, the first above 0, and a column for each observation.

    The likelihood is concave, so a primal-dual Newton method finds its maximum in about ten rounds. EM
    takes hundreds where two components are alike.
    """
    prior = np.full(len(probabilities), _OTHER_PRIOR)
    prior[0] = _FIRST_PRIOR
    weights: Floats = prior / prior.sum()
    if not len(counts):
        return weights
    counts = counts / counts.mean()
    total, roots = len(counts) + prior.sum(), np.sqrt(counts)
    weights = weights if start is None else start
    for _ in range(3 if start is None else 0):  # EM is the quicker from afar.
        weights = (weights * (probabilities @ (counts / (weights @ probabilities))) + prior) / total
    multipliers = prior / weights
    for _ in range(_MOST_ROUNDS):
        ratios = probabilities * (roots / (weights @ probabilities))
        # Charging `total` for each unit of weight makes the best weights sum to 1.
        gradient = ratios @ roots + prior / weights - total
        step = np.linalg.solve(ratios @ ratios.T + np.diag(multipliers / weights), gradient)
        if gradient @ step < _LEAST_GAIN:
            break
        dual_step = (prior - multipliers * step) / weights - multipliers
        weights = weights + step * _LONGEST_FALL / max(_LONGEST_FALL, (-step / weights).max())
        multipliers = np.maximum(multipliers + dual_step, (1 - _LONGEST_FALL) * multipliers)
    best: Floats = weights / weights.sum()
    return best
