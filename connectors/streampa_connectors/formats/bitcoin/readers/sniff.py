"""What a file is, from its first bytes. Nothing here imports polars until a file is likely to be a dump."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from ....base.errors import InputError
from ....base.options import ReadOptions
from ....reading.cells import split_cells, usual_separator
from ....reading.files import DataFile
from ....reading.sniff import Preview
from ....reading.streams import open_raw
from ..networks import BY_MAGIC
from ..raw import coinbase_script_offset
from ..schemas import SCHEMAS, core, schema_of

BLOCK_FILES, RAW_BLOCK, ELTE, BLOCKCHAIR = "bitcoin-blocks", "bitcoin-raw", "elte", "blockchair"
BLOCK_FILE_NAME = re.compile(r"blk\d+\.dat")

_RECORDS_SNIFFED = 20
_SCHEMA_KEY = re.compile('"({})"'.format("|".join(key for schema in SCHEMAS for key in schema.KEYS)))
_CORE_BLOCK = re.compile(r'\s*\{[^{}\[]{0,2000}"merkleroot"\s*:[^\[]{0,2000}"tx"\s*:\s*\[')
_HEX_BLOCK = re.compile(r"\s*([0-9a-fA-F]{280})")
_ELTE_NAME = re.compile(
    r"(txedges?|txin|txout|txtime|tx|bh|addresses|contraction|addr_sccs)(\.(txt|dat|tsv|csv))?"
    r"(\.(gz|xz|bz2|zst|zip))?"
)
_ELTE_ROW = re.compile(r'[ "]*\d[\d.eE+]*([\t ,;"]+-?\d[\d.eE+-]*){2,}[\t ,;"]*')
_EDGE_LIST_HEADER = re.compile(r"\b(sender|src|source|from).*\b(receiver|dst|target|to)", re.I)


def first_lines(path: Path, options: ReadOptions, count: int) -> list[str]:
    return DataFile(path, options.encoding).preview().text.split("\n", count)[:count]


def format_of(file: DataFile) -> str | None:
    if BLOCK_FILE_NAME.fullmatch(file.path.name) and _is_binary(file.path):
        return BLOCK_FILES
    preview = file.preview()
    if preview.is_parquet:
        from .parquet import parquet_format

        return parquet_format(file)
    if preview.head[:4] in BY_MAGIC:
        return BLOCK_FILES
    if is_raw_block(preview.head):
        return RAW_BLOCK
    try:
        text = preview.text
    except InputError:  # Another file may be of a dump; if none is, the flat readers say what this one is.
        return None
    if _SCHEMA_KEY.search(text) or '"txout"' in text:
        return _json_format(file, preview)
    if is_hex_block(text):
        return RAW_BLOCK
    is_table = not preview.is_compressed and preview.container() == "delimited"
    return BLOCKCHAIR if is_table and blockchair_header(text.split("\n", 10)[:10]) else None


def _json_format(file: DataFile, preview: Preview) -> str | None:
    text = preview.text
    if '"txout"' in text and '"script_pubkey"' in text and '"creation_height"' in text:
        raise InputError(
            f"{file.name} lists spent outputs only, with no transactions, so it has no edges. "
            "Export the block with `bitcoin-cli getblock HASH 3`, which holds both."
        )
    # A block is large, and its header's keys are enough to spare parsing it twice
    if _CORE_BLOCK.match(text):
        return core.FORMAT
    records = islice(file.json_records(preview.form, flat=False), _RECORDS_SNIFFED)
    return next((schema.FORMAT for record in records if (schema := schema_of(record.value))), None)


def is_raw_block(head: bytes) -> bool:
    return coinbase_script_offset(head) is not None


def is_hex_block(text: str) -> bool:
    match = _HEX_BLOCK.match(text)
    return match is not None and is_raw_block(bytes.fromhex(match[1]))


def blockchair_header(lines: Sequence[str]) -> tuple[int, str, list[str]] | None:
    """The line number, separator and names of the header of an inputs or outputs table."""
    for number, line in enumerate(lines, 1):
        separator = usual_separator([line])
        names = [name.replace(" ", "_") for name in split_cells(line.lower(), separator) or ()]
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
            lines = [line for line in first_lines(path, options, 20) if line.strip()]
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
