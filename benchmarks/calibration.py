"""Do the intervals, the tests and the limits hold on networks grown from the model?

python -m benchmarks.calibration [--runs 1000] [--seed 0] [STUDY...]

Prints Markdown tables. A figure outside its target is marked with !, and makes the exit code 1.
"""

import argparse
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from streampa import theory
from streampa.base.settings import Windows
from streampa.engine.rows import unordered
from streampa.engine.steps import Stepper
from streampa.engine.windows import History, RollingWindow
from streampa.model.checks import LEVEL
from streampa.model.fits import CENTRE, ERROR, Z_95, Fitter
from streampa.model.names import class_pairs, estimate_names
from streampa.model.simulator import Regime, Simulator
from streampa.network.classes import DEFAULT_SUPER_SHARE, Classes
from streampa.paper.experiments import labelled_stream
from tests.support.growth import power_stream, stream_checks, whole_network

BLOCKS = {
    2: Regime(1.0, (0.3, 0.7), ((1, 0.5), (0.5, 1.5))),
    3: Regime(1.0, (0.2, 0.3, 0.5), ((1, 0.5, 0.8), (0.5, 1.5, 0.6), (0.8, 0.6, 1.2))),
}
OTHER_A = 2.0
REPEATS = (0.0, 0.5)
SIZE = 1000
STEP = 200
# The window is the last SIZE edges of a stream of this many.
WINDOWED_SIZE = 3000
CURVE_SIZE = 20_000
BY_ACTIVITY = Classes(share=DEFAULT_SUPER_SHARE)


class Study:
    def __init__(self, runs, seed):
        self.runs, self.misses = runs, 0
        self._random = np.random.default_rng(seed)

    def seeds(self, runs=None):
        return self._random.integers(2**63, size=runs or self.runs).tolist()

    def judged(self, value, low, high, spelling=".1f"):
        missed = not low <= round(value, 9) <= high
        self.misses += missed
        return f"{value:{spelling}}{' !' if missed else ''}"


def print_table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def equal_gamma(regime):
    return replace(regime, gamma=((1.0,) * len(regime.pi),) * len(regime.pi))


def spread(study):
    def row(a):
        regime, estimates = Regime(a, (1.0,), ((1.0,),)), []
        for seed in study.seeds():
            network = whole_network(*labelled_stream(SIZE, regime, seed))
            estimates.append(math.exp(Fitter(1).fit(network.open_summary(), network.nodes)[0, CENTRE]))
        found, due = np.std(estimates, ddof=1), math.sqrt(theory.asymptotic_variance(a) / SIZE)
        return a, f"{found:.4f}", f"{due:.4f}", study.judged(found / due, 0.9, 1.1, ".3f")

    print_table(
        f"Standard deviation of â at n = {SIZE}", ["a", "ours", "theorem", "ratio"], map(row, (0.5, 1, 2))
    )


def history_and_window(regime, seed):
    """Tables of estimates for the first SIZE edges and for the last window, made as `replay` makes them."""
    stream, classes = labelled_stream(WINDOWED_SIZE, regime, seed)
    history, window = History(len(regime.pi)), RollingWindow(len(regime.pi), SIZE // STEP)
    steps = list(Stepper(Windows(STEP), classes).steps(stream))
    return history.add_each(steps[: SIZE // STEP])[1]()[-1], window.slide(steps)().tables[-1]


def covered(study, regime, truths):
    """For each name, the percentage of histories and of windows whose interval held the truth."""
    tables = np.array([history_and_window(regime, seed) for seed in study.seeds()])
    names = estimate_names(len(regime.pi))
    for name, truth in truths.items():
        own = tables[:, :, names.index(name)]
        # A run with no interval is NaN, and so counts as a miss.
        hits = np.abs(own[..., CENTRE] - math.log(truth)) <= Z_95 * own[..., ERROR]
        yield name, [study.judged(100 * rate, 93, 97) for rate in hits.mean(axis=0)]


def coverage(study):
    rows = defaultdict(list)
    for classes, block in BLOCKS.items():
        gammas = {f"gamma_{i}_{j}": block.gamma[i - 1][j - 1] for i, j in class_pairs(classes)[1:]}
        joint = {f"joint_{name}": truth for name, truth in {"a": OTHER_A, **gammas}.items()}
        for repeat in REPEATS:
            for regime, truths in (
                (replace(equal_gamma(block), a=OTHER_A), {"a": OTHER_A}),
                (block, gammas),
                (replace(block, a=OTHER_A), joint),
            ):
                for name, rates in covered(study, replace(regime, repeat=repeat), truths):
                    rows[classes, f"`{name}`"] += rates
    header = [f"{span}, repeat {repeat:g}" for repeat in REPEATS for span in ("history", "window")]
    print_table(
        "Coverage of the 95% intervals, in percent",
        ["K", "estimate", *header],
        ([*key, *rates] for key, rates in rows.items()),
    )


def checks_of(edges, regime, seed, classes=None):
    stream, labels = labelled_stream(edges, regime, seed)
    return stream_checks(stream, classes or labels)


def size(study):
    def rejected(regime, test, classes=None):
        tests = [getattr(checks_of(SIZE, regime, seed, classes), test) for seed in study.seeds()]
        return study.judged(100 * np.mean([one.p_value < LEVEL for one in tests]), 3, 7)

    def row(block, classes=None):
        plain = equal_gamma(block)
        return (
            "2, by activity" if classes else len(block.pi),
            f"{block.repeat:g}",
            rejected(plain, "a_test", classes),
            "" if classes else rejected(block, "a_test"),
            rejected(plain, "gamma_test", classes),
            rejected(replace(plain, a=OTHER_A), "gamma_test", classes),
        )

    cases = [*((block, None) for block in BLOCKS.values()), (BLOCKS[2], BY_ACTIVITY)]
    print_table(
        f"Rejections of a true hypothesis at the 5% level, in percent, at n = {SIZE}",
        ["K", "repeat", "a = 1, γ equal", "a = 1, γ unequal", "equal γ, a = 1", f"equal γ, a = {OTHER_A:g}"],
        (row(replace(block, repeat=repeat), classes) for block, classes in cases for repeat in REPEATS),
    )


def limits(study):
    sizes = (10**3, 10**4, 10**5, 10**6)

    def degree_gap(a, edges, seed):
        ends = Simulator(1, seed).grow(edges, Regime(a, (1.0,), ((1.0,),)))[:, :2]
        shares = np.bincount(np.bincount(ends.ravel()))[1:] / edges
        return np.abs(shares - theory.degree_law(range(1, len(shares) + 1), a)).max()

    def block_gaps(block, edges, seed):
        network = whole_network(*labelled_stream(edges, block, seed))
        p, theta = theory.block_limits(block.pi, block.gamma)
        choices = unordered(network.open_summary().picks)
        theta_gap = max(abs(count / edges - theta[i - 1, j - 1]) for i, j, count in choices)
        return np.abs(network.degree / edges - p).max(), theta_gap

    def mean_gaps(gap, model):
        return np.array([[gap(model, edges, seed) for seed in study.seeds(10)] for edges in sizes]).mean(
            axis=1
        )

    gaps = {f"p_k, a = {a:g}": mean_gaps(degree_gap, a) for a in (0.5, 1, 2)}
    for classes, block in BLOCKS.items():
        gaps[f"N/n, K = {classes}"], gaps[f"M/n, K = {classes}"] = mean_gaps(block_gaps, block).T
    print_table(
        "Largest distance from the limit, mean of 10 runs",
        ["", *(f"n = {edges:,}" for edges in sizes)],
        (
            [name, *(f"{gap:.4f}" for gap in own[:-1]), study.judged(own[-1], 0, own[0] / 5, ".4f")]
            for name, own in gaps.items()
        ),
    )


def curve(study):
    def of_model(title, edges, regime, classes=None):
        runs = [checks_of(edges, regime, seed, classes) for seed in study.seeds(study.runs // 5)]
        return row(title, edges, runs, 93, 100)

    def of_root(title, classes):
        streams = (power_stream(CURVE_SIZE, 0.5, seed) for seed in study.seeds(study.runs // 20))
        return row(title, CURVE_SIZE, [stream_checks(stream, classes) for stream in streams], 0, 5)

    def row(title, edges, runs, low, high):
        flat = study.judged(100 * np.mean([one.curve_flat for one in runs]), low, high)
        return title, f"{edges:,}", len(runs), flat, f"{np.median([one.curve[-1].ratio for one in runs]):.2f}"

    def rows():
        for edges in (SIZE, CURVE_SIZE):
            yield of_model("a = 0.5, by activity", edges, replace(equal_gamma(BLOCKS[2]), a=0.5), BY_ACTIVITY)
            yield of_model("K = 2, a = 1", edges, BLOCKS[2])
            yield of_model("K = 3, a = 2, repeat 0.5", edges, replace(BLOCKS[3], a=2, repeat=0.5))
        yield of_root("weight d^0.5, one class", Classes(("all",)))
        yield of_root("weight d^0.5, by activity", BY_ACTIVITY)

    print_table("The attachment curve", ["stream", "n", "runs", "flat, %", "last bin's median ratio"], rows())


STUDIES = {run.__name__: run for run in (spread, coverage, size, limits, curve)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"there is no study {min(unknown)}; choose from {', '.join(STUDIES)}")
    misses = 0
    for number, (name, run) in enumerate(STUDIES.items()):
        if name in options.studies or not options.studies:
            study = Study(options.runs, (options.seed, number))
            run(study)
            misses += study.misses
    print(f"\nFigures outside their targets: {misses}")
    return int(misses > 0)


if __name__ == "__main__":
    raise SystemExit(main())
