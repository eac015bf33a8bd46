"""Rows as compressed arrays, which static/points.js unpacks. As JSON they would be ten times the size."""

import base64
import gzip
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.rows import Rows
from ...model.fits import CENTRE, ERROR, STATUS, Z_95


def compressed(data: bytes, level: int) -> str:
    return base64.b64encode(gzip.compress(data, level, mtime=0)).decode()


def packed_points(rows: Rows) -> dict[str, object]:
    """Each array holds one run of `count` values after another. Estimates are on their working scale."""
    window = rows["window"]
    totals = [rows["step"], rows["time"] // 10**6, rows["edges"], rows["nodes"].sum(axis=1)]
    shares = rows["shares"].T if "shares" in (rows.dtype.names or ()) else np.empty(0)
    return {
        "count": len(rows),
        "totals": _packed(np.array(totals, "<f8")),
        "score": _packed(_rounded(rows["drift_score"])),
        "shares": _packed(_rounded(shares)),
        "centre": _packed(_rounded(window[:, :, CENTRE].T)),
        "margin": _packed(_rounded(Z_95 * window[:, :, ERROR].T)),
        "dispersion": _packed(_rounded(rows["dispersion"].T)),
        "status": _packed(np.ascontiguousarray(window[:, :, STATUS].T, np.uint8)),
    }


def _rounded(values: NDArray[Any]) -> NDArray[np.float32]:
    """To five digits or so. The bits beyond them would not be shown, and do not compress."""
    bits = np.array(values, "<f4", order="C").view("<u4")
    bits += 0x80
    bits &= 0xFFFFFF00
    return bits.view("<f4")


def _packed(values: NDArray[Any]) -> str:
    """All first bytes, then all second bytes, and so on, since like bytes compress well together."""
    return compressed(values.reshape(-1).view(np.uint8).reshape(-1, values.itemsize).T.tobytes(), level=1)
