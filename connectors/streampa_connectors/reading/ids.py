"""Node ids as text: what is trimmed and folded, and what shows that an id was ruined."""

from dataclasses import dataclass
from numbers import Integral

import polars as pl

from ..base.errors import InputError
from ..base.limits import MAX_ID_BYTES, PADDING

# What a spreadsheet leaves of a long number or of a broken formula
RUINED = r"^(?:[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]{1,3}|#(?:N/A|NAME\?|(?:REF|VALUE|NUM|DIV/0)!|#{3,}))$"
# How a formula begins that a spreadsheet would run, after any ' that guards it. A handle or a number is none.
FORMULA = r"'*(?:=|[-+@](?s:.*)[(|!])"
# How numeric tools write a whole number: 7.0, or 7.000000e+00
FLOAT = r"-?[0-9]+\.0+|[0-9]\.[0-9]+[eE]\+[0-9]{2}"
# How databases and libraries write that there is no value
_NULLS = ("NULL", "Null", "null", "(null)", "<null>", "[NULL]", "\\N", "nil", "<nil>", "undefined", "-")
MISSING = frozenset((*_NULLS, "None", "NONE", "none", "NA", "N/A", "n/a", "<NA>", "NaN", "NAN", "nan", "NaT"))
LONGEST_MISSING = max(map(len, MISSING))


@dataclass(frozen=True)
class Traits:
    """What some ids may hold. A scan for single bytes rules most of it out, far faster than a pattern."""

    padding: bool = True
    foreign: bool = True
    capitals: bool = True
    ruin: bool = True
    nul: bool = True
    missing: bool = True
    # No text at all, or too much
    bad_length: bool = True

    @classmethod
    def plain(cls, shortest: int, longest: int) -> "Traits":
        """Of ids with only ASCII from "0" on, and no hex address with a capital. A null's length is 0."""
        missing = shortest <= LONGEST_MISSING
        return cls(False, False, False, False, False, missing, missing or longest > MAX_ID_BYTES)

    @classmethod
    def of(cls, text: bytes, separator: bytes) -> "Traits":
        """Scan `text`, in which the bytes of `separator` lie between ids and never in them."""

        def holds(characters: bytes) -> bool:
            return any(character in text for character in characters)

        return cls(
            padding=holds(b" \t\r\n".translate(None, separator)),
            foreign=not text.isascii(),
            capitals=holds(b"ABCDEFX"),
            ruin=holds(b"+#") or (holds(b".,".translate(None, separator)) and holds(b"eE")),
            nul=holds(b"\0"),
            missing=holds(b"Nn-"),
        )


def clean_ids(ids: pl.Series, traits: Traits = Traits()) -> pl.Series:
    """Trim ids, give each one spelling in Unicode, and lower-case the 0x hex addresses among them."""
    if traits.padding or traits.foreign:
        ids = ids.str.strip_chars(PADDING)
    if traits.foreign and (ids.str.len_bytes() != ids.str.len_chars()).any():
        # An accent has two spellings in Unicode, and East Asian keyboards have digits of their own
        is_number = ids.str.contains(r"^[0-9\uff10-\uff19]+$").fill_null(False)
        ids = ids.str.normalize("NFKC").zip_with(is_number, ids.str.normalize("NFC"))
    if traits.capitals and ids.str.starts_with("0").any():
        is_hex = ids.str.contains("^0[xX][0-9a-fA-F]+$").fill_null(False)
        ids = ids.str.to_lowercase().zip_with(is_hex, ids)
    return ids


def without_missing(ids: pl.Series, has_codes: bool = False) -> pl.Series:
    """Null for each spelling of a missing id. Among two-letter codes, NA is Namibia."""
    if not (ids.str.len_bytes() <= LONGEST_MISSING).any():
        return ids
    is_missing = ids.is_in(sorted(MISSING - {"NA"} if has_codes else MISSING))
    return ids.set(is_missing.fill_null(False), None) if is_missing.any() else ids


def id_text(node: object, role: str) -> str:
    """A caller's single id as text, for `clean_ids`."""
    if type(node) is int:
        return str(node)
    if not isinstance(node, str | Integral) or not str(node).strip(PADDING):
        raise InputError(f"The {role} is {node!r}; give text or an integer.")
    return str(node)


def whole_numbers(ids: pl.Expr) -> pl.Expr:
    """The digits of ids that were written as floats. One that has lost digits stays as it is."""
    ids = ids.str.strip_chars(PADDING)
    number = ids.cast(pl.Float64, strict=False)
    digits = number.cast(pl.Int64, strict=False).cast(pl.String)
    written = ids.str.replace("[eE].*", "").str.len_bytes() - 1
    is_exact = (number == number.floor()) & (number < 2**53) & (written >= digits.str.len_bytes())
    return (
        pl.when(ids.str.contains("[eE]\\+") & is_exact).then(digits).otherwise(ids.str.replace(r"\.0+$", ""))
    )
