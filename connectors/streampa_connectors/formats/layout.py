"""What a format is. A layout of flat records is plain data; a chain's transactions need code."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..base.options import ReadOptions

if TYPE_CHECKING:
    import polars as pl

    from ..base.decoded import Decoded
    from ..base.source import Batch

# Names for each role besides the two ends, best first
USUAL_FIELDS = {
    "time": "blocktimestamp timestamp unixtimestamp ts time blocktime datetime date",
    # These give the order
    "block": "blocknumber blockno blockheight blocknum evtblocknumber callblocknumber blockslot slot block",
    "index": "logindex evtindex transactionindex txindex evttxindex",
    # With the ends and the amount, these tell a record that was exported twice
    "hash": "transactionhash txhash txnhash evttxhash hash txid transactionid txnid signature uniqueid id",
    "block_hash": "blockhash",
    "item": "tokenid traceaddress traceid id",
    "token": "tokenaddress contractaddress erc20 erc721 tokenaddresshash tokencontractaddress "
    "rawcontractaddress tokeninfoaddress",
    "amount": "value amount quantity valuestring tokenvalue valueineth txamount amountpaid totalvalue weight",
    # These tell which rows failed
    "status": "status txstatus transactionstatus txnstatus result finalresult contractret outcome "
    "transactionresult state",
    "success": "success issuccess succeeded successful issuccessful txsuccess txsucceeded callsuccess "
    "transactionsuccessful txreceiptstatus receiptstatus",
    "error": "iserror haserror failed isfailed reverted isreverted revert error err errcode errormessage",
}


# Signs of a table in which two rows that are alike are one record: logs, and transactions
USUAL_UNIQUE = (
    "logindex|evtindex|uniqueid",
    "nonce|txnfeeeth !tokenaddress|tokensymbol|tokenname|tokenid|traceaddress|traceid|parenttxfrom",
)


class Refusal(Exception):
    """A record gives no edge: the reason, and the cause if it is bad."""

    def __init__(self, reason: str, cause: str | None = None) -> None:
        self.verdict = reason, cause


class Skip(NamedTuple):
    """Rows whose `role` matches `pattern`, and not `unless`, give no edge and are counted under `reason`."""

    reason: str
    role: str
    pattern: str
    unless: str | None = None


FAILED = "failed_transaction"
NOT_A_NEW_ROW = "not_a_new_row"
_FAILURE = "error|err$|fail|revert|reject|declin|cancel|abort|dropped|backtracked|unsuccess|out.of.|false$"
USUAL_SKIPS = (
    Skip(FAILED, "status", rf"(?i)^\s*(\w+_)?({_FAILURE})|^(?-i:te[cfm][A-Z_]+)$"),
    Skip(FAILED, "success", rf"(?i)^\s*((0|0\.0|0x0|f|n|no)\s*$|{_FAILURE})"),
    # A flag, or the cause in words
    Skip(
        FAILED,
        "error",
        r"^\s*1(\.0)?\s*$|[A-Za-z]",
        r"(?i)^\s*(f|false|n|no|no.?errors?|ok|success\w*|none|\(?null\)?|nil|nan?|n/a|<na>|\\n|undefined"
        r"|0x0|[-\d.]+e[-+]?\d+)\s*$",
    ),
    Skip(NOT_A_NEW_ROW, "change", "^[udt]$"),
    Skip(NOT_A_NEW_ROW, "deleted", "(?i)^true$"),
)


@dataclass(frozen=True)
class Layout:
    """One kind of table. Names are lower-case letters and digits, so `from_address` is `From Address`.

    A sign lists names that must all be there, with | between those of which one will do, and !
    before those that must not be.
    """

    name: str
    # Any one of them marks a table as of this layout
    signs: Sequence[str]
    # Names of the sender and of the receiver, the likeliest pair first
    ends: Sequence[tuple[str, str]]
    # As USUAL_FIELDS, with any roles that `skips` use
    fields: Mapping[str, str]
    # The kind of node whose blocks it numbers, which can then take over from a replay
    chain: str | None = None
    # The rows that failed, or are no transfer
    skips: Sequence[Skip] = ()
    # The reason to count a row with a sender and no receiver under, if that is no fault
    no_receiver: str | None = None
    # Whether a JSON record may then leave the field out
    omits_receiver: bool = False
    # The field, as it is spelt, that tells a record that was written again
    repeat_id: str | None = None
    # Signs that rows which are alike are one record even within one file, and not only across files
    unique: Sequence[str] = USUAL_UNIQUE
    # Signs of a table with no times whose export always has them in a table of blocks
    timed_by_blocks: Sequence[str] = ()
    # Signs of the tables that come with it and hold no transfers, and of such messages in its streams
    side_tables: Sequence[str] = ()
    side_messages: Sequence[str] = ()
    # Whether its rows may have more fields than its header, after the named ones
    short_header: bool = False
    # Whether 1,234 is known to be a whole number
    commas_group: bool = False
    # Whether its own ends are separate sets of ids, each numbered by itself
    bipartite: bool = False


def shows(signs: Sequence[str], names: Set[str]) -> bool:
    """Whether these plain names hold one of the signs."""
    return any(
        all(names.isdisjoint(word.lstrip("!").split("|")) == word.startswith("!") for word in sign.split())
        for sign in signs
    )


class Dump(Protocol):
    """Files of a chain's transactions, which order and link themselves."""

    format: str
    description: str
    # The height and hash of the last block whose edges have all been yielded, when known
    last_block: dict[str, Any] | None

    @property
    def progress(self) -> float | None: ...

    def go_on_after(self, block: dict[str, Any] | None) -> bool:
        """Whether `batches` will now leave out all up to this block. Otherwise it gives everything."""

    def batches(self) -> Iterator["Batch"]: ...

    def transactions(self) -> Iterator[tuple["pl.DataFrame", "Batch"]]:
        """The same transactions, unlinked and with `equal_outputs`. Each batch has only counts."""


class Chain(NamedTuple):
    """A chain whose transactions have many ends, in dumps and in JSON messages."""

    name: str
    # Its values of --format
    formats: Sequence[str]
    find_dump: Callable[[Sequence[Path], ReadOptions, Path | None], Dump | None]
    recognises: Callable[[dict[str, Any]], bool]
    decode: Callable[[Sequence[dict[str, Any]], ReadOptions], "Decoded"]
