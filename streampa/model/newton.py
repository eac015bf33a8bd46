"""Newton's method on the likelihood.

The likelihood is concave in log γ but not in log a, and its maximum in a may lie at 0 or infinity. So γ
is eliminated first, and a moves along the profile that remains.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.compiling import helper
from ..base.types import Floats, Ints
from .likelihood import Terms, evaluate

OK, BOUNDARY, UNIDENTIFIED = 0, 1, 2

_CONVERGED = 1e-6
_TRUSTED_STEP = 0.3
_LONGEST_STEP = 2.0
_LOG_A_LIMIT = 18.0
# Beyond this, a flat profile means that a was running away and its slope fell below rounding error.
_LOG_A_FAR = 8.0
_FLAT_PER_CHOICE = 1e-11


class Maximum(NamedTuple):
    """What is known at the maximum, beyond the point itself."""

    a_status: int
    converged: bool
    # The profile's information about log a
    a_information: float
    # Cells that were fitted, and the Cholesky factor of their information at fixed a
    free: Ints
    factor: Floats
    # How far each free cell falls as log a rises by 1
    pull: Floats


@helper
def solve_lower(factor: Floats, vector: Floats) -> None:
    for row in range(len(vector)):
        rest = vector[row]
        for column in range(row):
            rest -= factor[row, column] * vector[column]
        vector[row] = rest / factor[row, row]


@helper
def _solve(factor: Floats, vector: Floats) -> None:
    solve_lower(factor, vector)
    for row in range(len(vector) - 1, -1, -1):
        vector[row] /= factor[row, row]
        for column in range(row):
            vector[column] -= factor[row, column] * vector[row]


@helper
def _cholesky(information: Floats, free: Ints, factor: Floats) -> None:
    # numba's own needs LAPACK through scipy, whose import takes longer than most whole runs.
    for row in range(len(free)):
        for column in range(row + 1):
            rest = information[free[row], free[column]]
            for k in range(column):
                rest -= factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                factor[row, row] = math.sqrt(rest if rest > 1e-14 else 1e-14)


@helper
def maximise(terms: Terms, group: Ints, point: Floats, fit_a: bool, fit_gamma: bool) -> Maximum:
    """Move `point` to the maximum. The first cell of each group stays at log γ = 0."""
    last = len(point) - 1
    free = np.empty(last, np.int64)
    count = 0
    for cell in range(last - 1, -1, -1):
        point[cell] -= point[group[cell]]
        if fit_gamma and group[cell] != cell:
            free[count] = cell
            count += 1
    free = free[:count]
    flat = 0.0
    for index in range(terms.bins[0]):
        flat += _FLAT_PER_CHOICE * terms.targets[0, index]
    gradient, information = np.empty(last + 1), np.empty((last + 1, last + 1))
    factor, pull, move = np.empty((count, count)), np.empty(count), np.empty(count)
    a_status, a_information, converged = OK, 0.0, False
    # A careful step ends with the value and the derivatives at its new point, which the next one starts from.
    was_careful, value = False, 0.0
    for _ in range(400):
        if not was_careful:
            evaluate(terms, group, point, gradient, information, np.bool_(False))
        _cholesky(information, free, factor)
        for index in range(count):
            move[index] = gradient[free[index]]
            pull[index] = information[free[index], last]
        _solve(factor, move)
        _solve(factor, pull)
        slope, a_information, unsettled = gradient[last], information[last, last], 0.0
        for index in range(count):
            slope -= information[last, free[index]] * move[index]
            a_information -= information[last, free[index]] * pull[index]
            unsettled = max(unsettled, abs(move[index]))
        a_move, a_status, waiting = 0.0, OK, False
        if not fit_a:
            pass
        elif abs(point[last]) > _LOG_A_LIMIT:
            a_status = BOUNDARY
        elif a_information < 1 and unsettled > 1e-7:
            waiting = True  # A weak profile can be read only once γ is at its maximum.
        elif abs(slope) <= flat and a_information <= 100 * flat:
            a_status = BOUNDARY if abs(point[last]) > _LOG_A_FAR else UNIDENTIFIED
        else:
            a_move = slope / max(a_information, abs(slope) / _LONGEST_STEP)
        size = abs(a_move)
        for index in range(count):
            move[index] -= pull[index] * a_move
            size = max(size, abs(move[index]))
        scale = min(1.0, _LONGEST_STEP / (size + 1e-300))
        careful = size > _TRUSTED_STEP
        if careful and not was_careful:
            value = evaluate(terms, group, point, gradient, information, careful)
        was_careful, before, taken = careful, value, 0.0
        for _ in range(30):
            point[last] += (scale - taken) * a_move
            for index in range(count):
                point[free[index]] += (scale - taken) * move[index]
            if careful:
                value = evaluate(terms, group, point, gradient, information, careful)
            if not careful or value >= before - flat:
                break
            taken = scale
            scale /= 2
        if size < _CONVERGED and not waiting:
            converged = True
            break
    return Maximum(a_status, converged, a_information, free, factor, pull)
