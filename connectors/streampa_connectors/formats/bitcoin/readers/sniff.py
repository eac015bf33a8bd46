"""What a file is, from its first bytes. Nothing here imports polars until a file is likely to be a dump."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.json_records import json_records
from ....reading.streams import open_binary, open_raw
from ..networks import BY_MAGIC
from ..raw import coinbase_script_offset
from ..schemas import SHAPES, core, shape_of
from .text import encoding_of, open_text

BLOCK_FILES, RAW_BLOCK, ELTE, BLOCKCHAIR = "bitcoin-blocks", "bitcoin-raw", "elte", "blockchair"
BLOCK_FILE_NAME = re.compile(r"blk\d+\.dat")
PARQUET_MAGIC = b"PAR1"

_HEAD_BYTES = 2**16
_RECORDS_SNIFFED = 20
_SHAPE_KEY = re.compile('"({})"'.format("|".join(key for shape in SHAPES for key in shape.KEYS)))
_CORE_BLOCK = re.compile(r'\s*\{[^{}\[]{0,2000}"merkleroot"\s*:[^\[]{0,2000}"tx"\s*:\s*\[')
_HEX_BLOCK = re.compile(r"\s*([0-9a-fA-F]{280})")
_ELTE_NAME = re.compile(
    r"(txedges?|txin|txout|txtime|tx|bh|addresses|contraction|addr_sccs)(\.(txt|dat|tsv|csv))?"
    r"(\.(gz|xz|bz2|zst|zip))?"
)
_ELTE_ROW = re.compile(r'[ "]*\d[\d.eE+]*([\t ,;"]+-?\d[\d.eE+-]*){2,}[\t ,;"]*')
_EDGE_LIST_HEADER = re.compile(r"\b(sender|src|source|from).*\b(receiver|dst|target|to)", re.I)


def head_of(path: Path) -> bytes:
    with open_binary(path) as stream:
        return stream.read(_HEAD_BYTES)


def text_of(head: bytes, options: ReadOptions) -> str:
    return "\n".join(head.decode(encoding_of(head, options), "replace").splitlines())


def format_of(path: Path, options: ReadOptions) -> str | None:
    if BLOCK_FILE_NAME.fullmatch(path.name) and _is_binary(path):
        return BLOCK_FILES
    head = head_of(path)
    if head.startswith(PARQUET_MAGIC):
        from .parquet import parquet_format

        return parquet_format(path)
    if head[:4] in BY_MAGIC:
        return BLOCK_FILES
    text = text_of(head, options)
    if is_raw_block(head) or is_hex_block(text):
        return RAW_BLOCK
    if blockchair_header(text) is not None:
        return BLOCKCHAIR
    if '"txout"' in text and '"script_pubkey"' in text and '"creation_height"' in text:
        raise InputError(
            f"{path} lists spent outputs only, with no transactions, so it has no edges. "
            "Export the block with `bitcoin-cli getblock HASH 3`, which holds both."
        )
    # A block is large, and its header's keys are enough to spare parsing it twice
    if _CORE_BLOCK.match(text):
        return core.FORMAT
    return _json_format(path, options) if _SHAPE_KEY.search(text) else None


def is_raw_block(head: bytes) -> bool:
    return coinbase_script_offset(head) is not None


def is_hex_block(text: str) -> bool:
    match = _HEX_BLOCK.match(text)
    return match is not None and is_raw_block(bytes.fromhex(match[1]))


def blockchair_header(text: str) -> tuple[int, str, list[str]] | None:
    """The line number, separator and names of the header of an inputs or outputs table."""
    for number, line in enumerate(text.lower().split("\n", 10)[:10], 1):
        separator = max("\t,;|", key=line.count)
        names = [name.strip(' "\xa0').replace(" ", "_") for name in line.split(separator)]
        if {"block_id", "transaction_hash", "recipient", "is_from_coinbase"} <= set(names):
            return number, separator, names
    return None


def elte_table(path: Path) -> str | None:
    match = _ELTE_NAME.fullmatch(path.name.lower())
    return match[1] if match else None


def is_elte(files: Sequence[Path], options: ReadOptions) -> bool:
    """The tables have no header and hold only numbers, so their names must tell."""
    for path in files:
        if elte_table(path) in ("txedge", "txedges", "txin", "txout"):
            lines = [line for line in text_of(head_of(path), options).split("\n", 20)[:20] if line.strip()]
            # A damaged row must not hand the file to the edge list reader, which would take txIDs for senders
            odd = [line for line in lines if not _ELTE_ROW.fullmatch(line)]
            if not lines and sum(elte_table(file) is not None for file in files) > 1:
                return True
            if len(odd) < len(lines) and not any(map(_EDGE_LIST_HEADER.search, odd)):
                return True
    return False


def _is_binary(path: Path) -> bool:
    """XORed block files show nothing else, and may even start like a compressed file."""
    with open_raw(path) as file:
        head = file.read(512)
    return b"\0" in head or not head.isascii()


def _json_format(path: Path, options: ReadOptions) -> str | None:
    with open_text(path, options) as (stream, _):
        records = islice(json_records(stream, path), _RECORDS_SNIFFED)
        return next((shape.FORMAT for record in records if (shape := shape_of(record.value))), None)
