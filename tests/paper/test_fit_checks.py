"""The model checks as `fit` shows them."""

import subprocess
import sys


def test_a_real_network_is_reported_as_bent_and_bursty(streampa_cli, real_data):
    path = real_data / "data/edges/soc-sign-bitcoinotc.csv"
    text = " ".join(streampa_cli("fit", path, "--checks").out.split())
    (row,) = streampa_cli("fit", path, "--json").rows
    assert all(
        part in text for part in ("rejects a = 1", "prefers the joint", "is bent", "Burstiness inflates")
    )
    assert f"1 {row['curve_observed'][0]:,} {row['curve_expected'][0]:,.0f}" in text
    assert sum(row["curve_observed"]) == row["choices"]
    assert row["gamma_test_p_value"] < row["gamma_test_p_widened"]
    assert not any(isinstance(value, dict) for value in row.values())


def test_one_edge_is_fitted_without_scipys_statistics(tmp_path):
    (tmp_path / "edges.csv").write_text("sender,receiver,time\na,b,1600000000\n")
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "streampa",
        "fit",
        tmp_path / "edges.csv",
        "--checks",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "cannot test a = 1" in done.stdout
    assert "streampa.model.checks" in done.stderr
    assert not any(slow in done.stderr for slow in ("scipy.stats", "scipy.special", "plotly"))
