"""First guesses at the classes, from the network's leading eigenvectors."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2, vq
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from ...base.types import Floats, Ints
from .pairs import Pairs

_MOST_DENSE_NODES = 300
_MOST_POINTS, _TRIES, _SPARE_VECTORS = 5000, 5, 2


class Spectrum:
    """Regularised spectral clustering: the mean degree is added to each, so that twigs do not stand out."""

    def __init__(self, pairs: Pairs) -> None:
        ends = pairs.growth.ends
        scale = 1 / np.sqrt(pairs.degree + pairs.degree.mean())
        half = sparse.csr_array(
            (scale[ends].prod(axis=1), tuple(ends.T.astype(np.int32))), shape=(pairs.nodes, pairs.nodes)
        )
        self._matrix = half + half.T

    def guesses(self, classes: int, starts: int) -> Iterator[Ints]:
        """In turns for classes of any kind and for classes that keep to themselves. Later ones vary."""
        count, random = classes + (_SPARE_VECTORS if starts > 2 else 0), np.random.default_rng(0)
        values, vectors = self._leading(count, "LM")
        kinds = [vectors, self._leading(count, "LA")[1]] if (values < 0).any() else [vectors]
        for kind in kinds:
            yield _clusters(kind[:, :classes], classes, _TRIES, random)
        for start in range(len(kinds), starts if starts > 2 else 0):
            used = classes + start % (_SPARE_VECTORS + 1)
            yield _clusters(kinds[start % len(kinds)][:, :used], classes, 1, random)

    def _leading(self, count: int, which: str) -> tuple[Floats, Floats]:
        """The largest eigenvalues ("LA") or those largest in size ("LM"), in falling order."""
        nodes = self._matrix.shape[0]
        if nodes <= _MOST_DENSE_NODES:
            values, vectors = np.linalg.eigh(self._matrix.toarray())
        else:
            start = np.random.default_rng(0).random(nodes)
            try:
                values, vectors = eigsh(self._matrix, count, which=which, v0=start, tol=1e-2, maxiter=100)
            except ArpackNoConvergence as partly:
                values = np.append(partly.eigenvalues, 0)
                vectors = np.column_stack([partly.eigenvectors, start])
        best = np.argsort(-values if which == "LA" else -abs(values))[:count]
        return values[best], vectors[:, best]


def _clusters(vectors: Floats, classes: int, tries: int, random: np.random.Generator) -> Ints:
    """The best of some runs of k-means on the directions of a sample of the rows."""
    points = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
    sample = points[random.permutation(len(points))[:_MOST_POINTS]]
    sample += random.normal(0, 1e-6, sample.shape)  # Seeding needs as many distinct points as classes.
    with warnings.catch_warnings(action="ignore"):  # An empty cluster only makes a poor try.
        found = [kmeans2(sample, classes, 15, minit="++", seed=random)[0] for _ in range(tries)]
    centres = min(found, key=lambda centres: np.square(vq(sample, centres)[1]).sum())
    labels: Ints = vq(points, centres)[0].astype(np.int64)
    return labels
