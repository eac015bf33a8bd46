"""Which ratios of γ have a finite maximum.

A cell beats another when a chooser picked the first while the second was on offer. Two cells that beat
each other, directly or through others, have a finite ratio and form a group. If only one beats the
other, their ratio runs off to 0 or infinity. If neither does, the data say nothing about it.
"""

import numpy as np

from ..base.compiling import helper
from ..base.types import Floats, Ints


@helper
def cell_of(first: int, second: int, classes: int) -> int:
    low, high = (first, second) if first <= second else (second, first)
    return low * classes - low * (low + 1) // 2 + high


@helper
def compare_cells(path: Floats, lengths: Ints) -> Ints:
    """`beats[c, d]` is 1 when a chain of wins leads from cell c to cell d. `path` is that of `Terms`."""
    classes = len(lengths)
    cells = classes * (classes + 1) // 2
    beats = np.zeros((cells, cells), np.int64)
    for chooser in range(classes):
        for picked in range(classes):
            winner = cell_of(chooser, picked, classes)
            beats[winner, winner] = 1
            for offered in range(classes):
                for s in range(lengths[chooser] - 1, -1, -1):
                    if path[chooser, picked, s] > 0 and path[chooser, 2 * classes + offered, s] > 0:
                        beats[winner, cell_of(chooser, offered, classes)] = 1
                        break
    for middle in range(cells):
        for winner in range(cells):
            if beats[winner, middle]:
                for loser in range(cells):
                    beats[winner, loser] |= beats[middle, loser]
    return beats


@helper
def group_cells(beats: Ints) -> Ints:
    """Name each cell's group by its first cell."""
    group = np.empty(len(beats), np.int64)
    for cell in range(len(beats)):
        first = 0
        while not (beats[cell, first] and beats[first, cell]):
            first += 1
        group[cell] = first
    return group
