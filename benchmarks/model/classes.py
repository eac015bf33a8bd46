"""`classes` on planted and on real classes, beside spectral clustering and Leiden."""

import random
from collections import Counter
from pathlib import Path

import igraph
import numpy as np
import polars as pl
from scipy import sparse
from scipy.cluster.vq import kmeans, vq
from scipy.sparse.linalg import eigsh

import streampa
from tests.support.classes import OPPOSITE, PAPER, THREE, accuracy, planted

from ..processes import print_table, verdict

EDGES, SEEDS = 60_000, range(10)
# γ, K, γ_12, and the least mean accuracy
SETTINGS = {
    "Three assortative": (THREE, 3, 0.1, 0.92),
    "The paper's": (PAPER, 2, 0.5, 0.81),
    "Disassortative pair": (OPPOSITE, 2, 5, 0.91),
}
REPEATS = (0, 0.15, 0.5, 0.8, 0.95, 0.99)


def _rivals(edges: pl.DataFrame, truth: pl.DataFrame, k: int) -> tuple[float, float, int]:
    """On the distinct pairs: the accuracy of spectral clustering, that of Leiden, and Leiden's K."""
    ids, ends = np.unique(edges.select("sender", "receiver").to_numpy(), return_inverse=True)
    graph = igraph.Graph(ends.reshape(-1, 2).tolist()).simplify()
    degrees = np.array(graph.degree())
    scale = sparse.diags_array((degrees + degrees.mean()) ** -0.5)
    matrix = scale @ graph.get_adjacency_sparse() @ scale

    def scored(labels: object) -> float:
        return accuracy(pl.DataFrame({"node": ids, "label": labels}), truth)

    def spectral(which: str) -> float:
        points = eigsh(matrix, k, which=which, v0=np.ones(len(ids)), tol=1e-4)[1]
        points /= np.linalg.norm(points, axis=1, keepdims=True) + 1e-300
        return scored(vq(points, kmeans(points, k, seed=0)[0])[0])

    random.seed(0)
    leiden = graph.community_leiden("modularity", n_iterations=5)
    # Spectral clustering is told K, and gets the better of two choices of eigenvalues.
    return max(spectral("LA"), spectral("LM")), scored(leiden.membership), len(leiden)


def _span(values: np.ndarray) -> str:
    return f"{values.mean():.3f} ({values.min():.3f} to {values.max():.3f})"


def _planted(name: str) -> list[str]:
    gamma, k, gamma_1_2, least = SETTINGS[name]
    runs = []
    for seed in SEEDS:
        edges, truth = planted(EDGES, gamma, seed=seed)
        found = streampa.classes(edges)
        hard = streampa.fit(edges, labels=found.labels).params["gamma_1_2"]
        own = (
            found.k,
            accuracy(found.labels, truth),
            found.to_dict()["confidence"],
            found.params["gamma_1_2"],
        )
        runs.append((*own, hard, *_rivals(edges, truth, k)))
    chosen, right, confidence, soft, hard, spectral, leiden, leiden_k = np.array(runs).T
    met = (
        all(chosen == k) and right.mean() >= least and (gamma != PAPER or all(abs(soft - gamma_1_2) <= 0.05))
    )
    return [
        name,
        f"{sum(chosen == k)} of {len(runs)}",
        _span(right),
        f"{confidence.mean():.3f}",
        f"{spectral.mean():.3f}",
        f"{leiden.mean():.3f} ({leiden_k.mean():.0f})",
        f"{gamma_1_2}; {_span(soft)}; {hard.mean():.3f}",
        verdict(str(least), met),
    ]


def simulated() -> None:
    header = ["Classes", "K right", "Accuracy", "Confidence", "Spectral", "Leiden (its K)"]
    header += ["γ_12: true; soft; from hard labels", "Target"]
    print_table(f"{len(SEEDS)} seeds of {EDGES:,} edges at repeat 0.8", header, map(_planted, SETTINGS))
    rows = []
    for repeat in REPEATS:
        networks = [planted(EDGES, repeat=repeat, seed=seed) for seed in SEEDS]
        statuses = Counter(streampa.classes(edges).status for edges, _ in networks)
        said = ", ".join(f"{count} {status}" for status, count in statuses.items())
        met = statuses.keys() <= {"no_structure", "not_detectable"}
        rows.append([str(repeat), said, str(_rivals(*networks[0], 2)[2]), verdict("no classes", met)])
    print_table("No structure", ["Repeat", "Statuses", "Leiden's K on the first", "Target"], rows)


def real(data: Path) -> None:
    edges, truth = (
        pl.read_csv(data / f"classes/workplace-{name}") for name in ("edges.csv.gz", "labels.csv")
    )
    spectral, leiden, leiden_k = _rivals(edges, truth, 5)
    rows = []
    for name, given, k in (
        ("K = 5", edges, 5),
        ("K = 5, each edge thrice", pl.concat([edges] * 3), 5),
        ("K chosen", edges, None),
    ):
        found = streampa.classes(given, k=k)
        right = accuracy(found.labels, truth)
        rows.append(
            [name, found.status, str(found.k), f"{right:.3f}", verdict("0.9", right >= 0.9) if k else ""]
        )
    rows += [["Spectral", "", "5", f"{spectral:.3f}", ""], ["Leiden", "", str(leiden_k), f"{leiden:.3f}", ""]]
    print_table("Five departments of a workplace", ["Method", "Status", "K", "Accuracy", "Target"], rows)
