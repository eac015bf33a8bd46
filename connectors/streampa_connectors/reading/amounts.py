"""Amounts as text, compared exactly however large they are."""

import re
from decimal import Decimal

import polars as pl

from ..base.errors import InputError
from ..base.options import ReadOptions

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.A)
_UNIT = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$|\s+[a-z]{2,10}$")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:(?:{0}\d\d)*{0}\d{{3}})+(?:{1}\d+)?"
_WITH_COMMAS = re.compile(_GROUPED.format(",", r"\."), re.A)
_WITH_POINTS = re.compile(_GROUPED.format(r"\.", ","), re.A)
_MOST_CHARACTERS = 200


def least_amount(options: ReadOptions) -> Decimal | None:
    """The value of --min-amount, or an InputError."""
    if options.min_amount is None:
        return None
    text = options.min_amount.strip().lower().replace("_", "")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"--min-amount {text[:50]!r} is not a number. Write it as 1000, 0.5 or 1e18.")
    return Decimal(text)


def is_below(amounts: pl.Series, least: Decimal, commas_group: bool = False) -> pl.Series:
    """Null where an amount is no number, or where the answer turns on what a comma means."""
    texts = amounts.cast(pl.String)
    rough, bound = texts.cast(pl.Float64, strict=False), float(least)
    below = rough < bound
    # Floats settle all but the amounts next to the bound
    is_clear = (rough.is_finite() & ((rough - bound).abs() > abs(bound) * 1e-12)).fill_null(False)
    rows = (~is_clear & texts.is_not_null()).arg_true()
    if rows.is_empty():
        return below
    unclear = texts.gather(rows)
    verdicts = {text: {value < least for value in _readings(text, commas_group)} for text in unclear.unique()}
    known = {text: found.pop() if len(found) == 1 else None for text, found in verdicts.items()}
    return below.scatter(rows, pl.Series([known[text] for text in unclear], dtype=pl.Boolean))


def _readings(text: str, commas_group: bool) -> list[Decimal]:
    text = re.sub(r"[\s'\u2019_]", "", _UNIT.sub("", text.strip().lower()))
    if len(text) > _MOST_CHARACTERS:
        return []
    if re.fullmatch("0x[0-9a-f]*", text):
        return [Decimal(int(text[2:] or "0", 16))]
    if _PLAIN.fullmatch(text):
        return [Decimal(text)]
    spellings = [text.replace(",", "")] if _WITH_COMMAS.fullmatch(text) else []
    if not (spellings and commas_group):
        spellings.append((text.replace(".", "") if _WITH_POINTS.fullmatch(text) else text).replace(",", "."))
    return [Decimal(spelling) for spelling in spellings if _PLAIN.fullmatch(spelling)]
