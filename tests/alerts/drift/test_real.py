import numpy as np
import pytest

import streampa
from benchmarks.alerts.real import MOST_ALERTS, NETWORKS, alerts_of, during_the_run


@pytest.mark.parametrize("file", NETWORKS.values())
def test_a_real_network_gives_few_alerts(real_data, file):
    assert len(alerts_of(real_data / "data/edges" / file)) <= MOST_ALERTS


def test_the_run_on_centra_is_seen_and_its_address_named(real_data):
    (alert,) = during_the_run(alerts_of(real_data / "data/edges" / NETWORKS["Centra"]))
    assert alert["message"].startswith("new links are concentrating on hubs: a fell")
    busiest = alert["top_nodes"][0]
    assert busiest["node"] == "5"
    assert busiest["share_before"] < 0.5 < 0.9 < busiest["share_after"]


def test_fit_and_replay_widen_the_band_of_a_bursty_network(real_data):
    path = real_data / "data/edges" / NETWORKS["Centra"]
    for row in streampa.fit(path).to_dict(), streampa.replay(path).row(-1, named=True):
        for name in ("a", "pi_1", "gamma_1_2", "gamma_2_2"):
            assert row[f"{name}_dispersion"] > 2
            ends = [row[name + suffix] for suffix in ("_band_low", "_low", "", "_high", "_band_high")]
            assert (np.diff(ends) > 0).all()
