"""The node that an output script pays."""

import hashlib

from ...base.errors import SourceError
from .networks import MAINNET, ChainParams
from .spelling import base58check, bech32

# bitcoin-etl's name for a script with no address. Sharing it keeps one name across formats.
NO_ADDRESS = "nonstandard"

_OP_RETURN = b"\x6a"


def script_node(script: bytes, network: ChainParams = MAINNET) -> str | None:
    """The script's address, or a name made of its hash if it has none. OP_RETURN is no node."""
    if _is_pubkey_hash(script):
        return base58check(network.pubkey_prefix + script[3:23])
    if _is_script_hash(script):
        return base58check(network.script_prefix + script[2:22])
    if _is_witness(script):
        return bech32(network.witness_prefix, script)
    if _is_pubkey(script):
        return base58check(network.pubkey_prefix + hash160(script[1:-1]))
    return None if script.startswith(_OP_RETURN) else hash_name(script)


def stated_node(script: bytes, address: str | None, network: ChainParams = MAINNET) -> str | None:
    """As `script_node`, but taking the dump's own spelling where every source agrees on it.

    That saves the encoding, and keeps the prefixes of whatever chain the dump is from.
    """
    if address and address.isalnum() and not address.startswith(NO_ADDRESS):
        if _is_pubkey_hash(script) or _is_script_hash(script) or _is_pubkey(script):
            return address
        if _is_witness(script):
            # Before taproot, later witness versions were spelled with another checksum
            prefix = address.lower().rpartition("1")[0] or network.witness_prefix
            return address if script[0] == 0 else bech32(prefix, script)
    return script_node(script, network)


def hash_name(script: bytes) -> str:
    return NO_ADDRESS + hashlib.sha256(script).hexdigest()[:40]


def hash160(data: bytes) -> bytes:
    try:
        return hashlib.new("ripemd160", hashlib.sha256(data).digest()).digest()
    except ValueError:
        raise SourceError(
            "This Python's OpenSSL lacks RIPEMD-160, which turns a public key into an address. "
            "Use OpenSSL 3.0.7 or later, or turn on its legacy provider."
        ) from None


def _is_pubkey_hash(script: bytes) -> bool:
    return len(script) == 25 and script.startswith(b"\x76\xa9\x14") and script.endswith(b"\x88\xac")


def _is_script_hash(script: bytes) -> bool:
    return len(script) == 23 and script.startswith(b"\xa9\x14") and script[22] == 0x87


def _is_pubkey(script: bytes) -> bool:
    size = len(script)
    kinds = (2, 3) if size == 35 else (4, 6, 7) if size == 67 else None
    return kinds is not None and script[0] == size - 2 and script[1] in kinds and script[-1] == 0xAC


def _is_witness(script: bytes) -> bool:
    size = len(script)
    if not 4 <= size <= 42 or script[1] != size - 2:
        return False
    return size in (22, 34) if script[0] == 0 else 0x51 <= script[0] <= 0x60
