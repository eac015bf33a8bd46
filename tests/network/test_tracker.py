from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest

from streampa.network import tracker
from streampa.network.keys import node_keys
from streampa.network.tracker import MechanismTracker
from tests.support.streams import messy_pairs


def plain_scores(pairs):
    """Each choice's fields but the first, from dicts and lists."""
    degree, partners, ends = Counter(), defaultdict(list), []
    for sender, receiver in pairs:
        turned = degree[sender] and not degree[receiver]
        chooser, target = (receiver, sender) if turned else (sender, receiver)
        known = degree[chooser] > 0
        degree[chooser] += 1
        if degree[target] and ends:
            nodes = len(+degree)
            shares = [
                some.count(target) / max(len(some), 1)
                for some in (ends[-32:], ends[-2048:], partners[chooser][-4:])
            ]
            yield known, degree[target] - 1, (len(ends) + 1) / nodes - 1, *(nodes * s for s in shares)
        degree[target] += 1
        partners[sender].append(receiver)
        partners[receiver].append(sender)
        ends += [sender, receiver]


def keys_of(pairs):
    return [node_keys(pl.Series(side).cast(pl.String)) for side in zip(*pairs, strict=True)]


def choices_in(keys, at_once, restart=False):
    followed = MechanismTracker(None)
    for start in range(0, len(keys[0]), at_once):
        followed.add(*keys, start, min(start + at_once, len(keys[0])))
        if restart:
            stored, followed = followed.dump(), MechanismTracker(None)
            followed.load(stored)
    return followed._whole.table()


def test_scores_are_those_of_a_plain_version():
    pairs, _ = messy_pairs(2500, seed=1, partner=0.2, recent=0.3)
    np.testing.assert_allclose(choices_in(keys_of(pairs), 333)[1:].T, list(plain_scores(pairs)), 1e-5)


def test_a_hub_keeps_its_degree_past_16_bits_while_the_table_grows_and_restarts():
    table = choices_in(keys_of([(leaf, 0) for leaf in range(1, 140_000)]), 50_000, restart=True)
    # Before the n-th leaf, the hub has degree n - 1 and the mean degree is 2n - 1 over n + 1.
    excess = table[2]
    assert excess[-1] > 139_900
    np.testing.assert_allclose(table[3], excess / (excess + 3), atol=1e-6)


def test_the_sample_is_bounded_and_does_not_depend_on_batches(monkeypatch):
    monkeypatch.setattr(tracker, "_MOST_IN_ALL", 500)
    keys = keys_of(messy_pairs(6000, seed=2)[0])
    whole = choices_in(keys, 6000)
    assert 250 <= whole.shape[1] <= 500
    assert whole[0].sum() == pytest.approx(5700, rel=0.05)
    assert np.array_equal(whole, choices_in(keys, 701, restart=True))
