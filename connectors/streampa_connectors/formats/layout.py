"""What a format is. A layout of flat records is plain data; a chain's transactions need code."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..base.options import ReadOptions

if TYPE_CHECKING:
    from ..base.decoded import Decoded
    from ..base.source import Batch

# Names for each role besides the two ends, best first. `block` and `index` give the order.
USUAL_FIELDS = {
    "time": "blocktimestamp timestamp unixtimestamp ts time blocktime datetime date",
    "block": "blocknumber blockno blockheight",
    "index": "logindex transactionindex txindex",
    "token": "tokenaddress contractaddress erc20 erc721",
    "amount": "value amount quantity valuestring tokenvalue valueineth txamount amountpaid weight",
}


class Skip(NamedTuple):
    """Rows whose `role` matches `pattern` give no edge, and are counted under `reason`."""

    reason: str
    role: str
    pattern: str


@dataclass(frozen=True)
class Layout:
    """One kind of table. Names are lower-case letters and digits, so `from_address` is `From Address`.

    A sign lists names that must all be there, with | between those of which one will do.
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
    # Signs of the tables that come with it and hold no transfers, and of such messages in its streams
    side_tables: Sequence[str] = ()
    side_messages: Sequence[str] = ()
    # Whether its rows may have more fields than its header, after the named ones
    short_header: bool = False
    # Whether 1,234 is known to be a whole number
    commas_group: bool = False


def shows(signs: Sequence[str], names: Set[str]) -> bool:
    """Whether these plain names hold one of the signs."""
    return any(all(names & set(word.split("|")) for word in sign.split()) for sign in signs)


class Dump(Protocol):
    """Files of a chain's transactions, which order and link themselves."""

    format: str
    description: str
    # The height and hash of the last block whose edges have all been yielded, when known
    last_block: dict[str, Any] | None

    @property
    def progress(self) -> float | None: ...

    def batches(self) -> Iterator["Batch"]: ...


class Chain(NamedTuple):
    """A chain whose transactions have many ends, in dumps and in JSON messages."""

    name: str
    # Its values of --format
    formats: Sequence[str]
    find_dump: Callable[[Sequence[Path], ReadOptions, Path | None], Dump | None]
    recognises: Callable[[dict[str, Any]], bool]
    decode: Callable[[Sequence[dict[str, Any]], ReadOptions], "Decoded"]
