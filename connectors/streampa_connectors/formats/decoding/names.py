"""What the words of a column's name say about its role."""

import re
from functools import lru_cache
from typing import NamedTuple

_UNIT = r"[(\[](?:utc|s|ms|us|ns|seconds|unix)[)\]]"
_OFFSET = (
    r"(?:(?<![a-z])(?:utc|gmt)[ _]?|[(\[])([-+\u2212]) ?(\d\d?)(?:([:.]?)(\d\d?))?(?:[)\]]|(?<!\(.)(?!\w))"
)
# Neo4j writes a type after a name, and a space of ids after an end: time:long, :START_ID(Account)
_TYPE = r"(?<=\w):(?:long|int|double|float|string|boolean|(?:local)?(?:date)?(?:time)?)$|(?<=_id)\(\w+\)$"
_NOT_IN_NAME = re.compile(rf"{_UNIT}|{_OFFSET}|{_TYPE}|[\W_]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_ZONE = re.compile(
    r"(?<![a-z])(?:[ecmp][sd]t|[cew]es?t|[bijkh]st|ae[sd]t|sgt|hkt|msk|brt)(?![a-z])|\([ecmp]t\)"
    r"|(?:america|asia|europe|africa|australia|pacific)/\w+",
    re.I,
)
_GIVEN_BY_TOOLS = re.compile(r"(?:column|col|field|unnamed|[vxcf])?(\d+)")

_SIDES = {
    "sender": "sender from src source payer payor seller debtor originator origin orig remitter caller "
    "sending debit lender exporter follower rater initiator",
    "receiver": "receiver reciever to dst dest destination target tgt trg recipient payee buyer creditor "
    "beneficiary bene callee receiving credit borrower importer followee ratee",
}
# These as often bound a span of time or hold amounts, so they name an end only beside a word for ids
_LOOSE_SIDES = {"start": "sender", "end": "receiver", "input": "sender", "output": "receiver"}
_NEED_AN_ID = (*_LOOSE_SIDES, "debit", "credit")
_SIDE_OF = {word: role for role, words in _SIDES.items() for word in words.split()} | _LOOSE_SIDES
_FOR_IDS = (
    "address|addr|account|acct|acc|wallet|node|vertex|user|customer|client|party|entity|owner|member|"
    "identifier|id|uid|hash|hex|pubkey|publickey|key|iban|number|num|no|index|idx|email|phone|ip"
)
_FILLER = f"(?:{_FOR_IDS}|name|transfer|transaction|txn?|trx|payment|edge|evt|event)*"
_END = re.compile(f"({_FILLER})({'|'.join(sorted(_SIDE_OF, key=len, reverse=True))})({_FILLER})")
_NUMBERED_END = re.compile(f"((?:{_FOR_IDS}|person|author)+)([12ab])((?:{_FOR_IDS})*)")
_LETTERED_ENDS = {("u", "v"), ("u", "i"), ("i", "j"), ("head", "tail")}

_DATE_WORDS = {"date", "dt"}
_CLOCK_WORDS = {"timestamp", "timestamps", "time", "datetime", "ts", "tstamp", "stamp", "timeset", "epoch"}
_TIME_WORDS = _DATE_WORDS | _CLOCK_WORDS | {"unixtime", "utc", "created", "createdat", "when", "at"}
_COARSE_TIME_WORDS = {"t", "step", "timestep", "year", "month", "yearmonth", "day", "period"}
_OTHER_TIMES = re.compile(
    "updat|modif|edited|ingest|load|insert|import|export|fetch|scrap|crawl|index|sync|expir|deadline|birth|"
    r"delet|zone|duration|elapsed|latency|response|\block|\bdob|\bdue|\blast|\bfirst|\bage\b|regist|signup|join"
)
_QUANTITIES = re.compile(
    r"amount|\bamt|value|\bfees?\b|\bgas|balance|price|nonce|quantity|\bqty|weight|volume|total|\bsum\b|rating|"
    r"score|\bcount\b|\bsize\b|label|\bblock ?(number|num|no|height)?$"
)


class End(NamedTuple):
    """A name for the sender or the receiver. Two that belong together have the same `rest`."""

    role: str
    rest: str


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """The letters and digits, in lower case, without a unit, an offset or a type."""
    return _NOT_IN_NAME.sub("", name.lower())


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words, in lower case, whether marks or capitals part them."""
    return tuple(word.lower() for word in _WORD.findall(name[:200]))


@lru_cache(maxsize=4096)
def named_end(name: str) -> End | None:
    """The end that a name means, as `payer`, `toAddr`, `t.src_id` and `transfer.from.hash` each do."""
    parts = name[:200].split(".")
    for at in reversed(range(len(parts))):
        if found := _END.fullmatch(plain_name(".".join(parts[at:]))):
            before, side, after = found.groups()
            if side not in _NEED_AN_ID or re.search(_FOR_IDS, before + after) or name.startswith(("_", ":")):
                return End(_SIDE_OF[side], ".".join([*parts[:at], before + after]))
    return None


def scope_of(sender: str, receiver: str) -> str:
    """The alias of a table, or the path of an object, that holds both of these."""
    scope = ""
    for one, other in zip(sender.split(".")[:-1], receiver.split(".")[:-1], strict=False):
        if one != other:
            break
        scope += one + "."
    return scope


def leaning(name: str) -> str | None:
    """The end that a name has some word for, as `From Station` has."""
    sides = {_SIDE_OF[word] for word in words(name) if word in _SIDE_OF}
    return sides.pop() if len(sides) == 1 else None


def are_numbered_ends(first: str, second: str) -> bool:
    """Whether they are such as `node1` and `node2`, or `u` and `v`."""
    pair = plain_name(first), plain_name(second)
    one, other = map(_NUMBERED_END.fullmatch, pair)
    if one and other:
        return one.group(1, 3) == other.group(1, 3) and one[2] + other[2] in ("12", "ab")
    return pair in _LETTERED_ENDS


def time_rank(name: str) -> int | None:
    """How surely the words mean a record's own time, 0 being surest; None if they do not."""
    own = set(words(name))
    if is_other_time(name):
        return None
    if own & _TIME_WORDS or re.search(
        "timestamp|datetime|(block|tx|txn|event)(time|date)$", plain_name(name)
    ):
        is_coarse = not own & (_TIME_WORDS - _DATE_WORDS) and "time" not in plain_name(name)
        if own & {"end", "to", "until"}:
            return 4
        return 2 * is_coarse + ("block" not in plain_name(name))
    return 5 if own & _COARSE_TIME_WORDS else None


def is_other_time(name: str) -> bool:
    """Whether a time under this name is that of something else, such as an update."""
    return _OTHER_TIMES.search(" ".join(words(name))) is not None


def is_quantity(name: str) -> bool:
    return _QUANTITIES.search(" ".join(words(name))) is not None


def offset_minutes(name: str) -> int:
    """The offset from UTC that a heading such as `Time (UTC+8)` gives."""
    if not (found := re.search(_OFFSET, name.lower())):
        return 0
    sign, hours, mark, part = found.groups()
    minutes = round(float(f"0.{part}") * 60) if mark == "." and part != "30" else int(part or 0)
    return (int(hours) * 60 + minutes) * (1 if sign == "+" else -1)


def named_zone(name: str) -> str | None:
    """The time zone that a heading names in place of an offset."""
    found = None if re.search(_OFFSET, name.lower()) else _ZONE.search(name)
    return found[0].strip("()") if found else None


def are_given_by_tools(names: list[str]) -> bool:
    """Whether they only count the columns, as 0,1,2 and V1,V2,V3 do, perhaps after an unnamed index."""
    counted = names[1:] if names and not names[0] else names
    numbers = [int(found[1]) for name in counted if (found := _GIVEN_BY_TOOLS.fullmatch(plain_name(name)))]
    return len(counted) > 1 and numbers in (list(range(len(counted))), list(range(1, len(counted) + 1)))
