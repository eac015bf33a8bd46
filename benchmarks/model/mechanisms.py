"""The shares on networks whose mechanisms are known, and the gains on real ones."""

from pathlib import Path

import streampa
from streampa.model.mechanisms import MECHANISMS

from ..processes import print_table, verdict

EDGES, SEEDS = 100_000, range(5)
# a, and the shares of partner and of recent choices
PLANTED = ((1, 0.3, 0), (1, 0, 0.4), (1, 0.2, 0.3), (1, 0.5, 0.4), (20, 0.3, 0), (20, 0, 0.4))
# The least gain, in bits, that each must reach
REAL = {
    "Centra": ("erc20-centra.txt.gz", 1.81),
    "DGD": ("erc20-dgd.txt.gz", 3.25),
    "Bitcoin OTC": ("soc-sign-bitcoinotc.csv", 3.37),
    "College messages": ("college-messages.txt.gz", 5.04),
    "MathOverflow": ("sx-mathoverflow.txt.gz", 5.24),
}


def _fits(repeats: tuple[float, ...], **rules: float) -> list[dict]:
    networks = (streampa.simulate(EDGES, repeat=one, seed=seed, **rules) for one in repeats for seed in SEEDS)
    return [streampa.fit(edges, mechanisms=True).mechanisms for edges in networks]


def _a_within(fits: list[dict], a: float) -> str:
    return (
        f"{sum(fit['a_status'] == 'ok' and fit['a_low'] < a < fit['a_high'] for fit in fits)} of {len(fits)}"
    )


def simulated() -> None:
    rows = []
    for a in (0.2, 1, 5, 20):
        fits = _fits((0, 0.5, 0.8), a=a)
        share, bits = (
            min(fit["shares"]["degree"] for fit in fits),
            max(abs(fit["bits_gained"]) for fit in fits),
        )
        target = verdict("0.9 and 0.05", share >= 0.9 and bits <= 0.05)
        rows.append([str(a), f"{share:.3f}", f"{bits:.4f}", _a_within(fits, a), target])
    header = ["a", "Least share of degree", "Largest gain or loss, bits", "Interval holds a", "Target"]
    print_table(f"The model's own networks of {EDGES:,} edges, at repeat 0, 0.5 and 0.8", header, rows)

    rows = []
    for a, partner, recent in PLANTED:
        fits = _fits((0.6,), a=a, partner=partner, recent=recent)
        shares = [fit["shares"] for fit in fits]
        error = max(max(abs(one["partner"] - partner), abs(one["recent"] - recent)) for one in shares)
        chance = max(one["uniform"] for one in shares)
        figures = [f"{error:.3f}", f"{chance:.3f}", _a_within(fits, a), verdict("0.05", error <= 0.05)]
        rows.append([str(a), str(partner), str(recent), *figures])
    header = ["a", "Partner", "Recent", "Their largest error", "Most chance", "Interval holds a", "Target"]
    print_table("Planted shares, at repeat 0.6", header, rows)


def real(data: Path) -> None:
    rows = []
    for name, (file, least) in REAL.items():
        result = streampa.fit(data / "edges" / file, mechanisms=True)
        found = result.mechanisms
        figures = [*found["shares"].values(), found["bits_gained"], result.params["a"], found["a"]]
        rows.append(
            [
                name,
                *(f"{one:.2f}" for one in figures),
                verdict(f"{least} bits", found["bits_gained"] >= least),
            ]
        )
    print_table("Real networks", ["Network", *MECHANISMS, "Bits gained", "a", "a within", "Target"], rows)
