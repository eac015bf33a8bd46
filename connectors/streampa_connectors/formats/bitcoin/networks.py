"""The chains whose addresses can be spelled. They differ only in their prefixes."""

from typing import NamedTuple


class ChainParams(NamedTuple):
    """The prefixes of one chain's addresses."""

    pubkey_prefix: bytes
    script_prefix: bytes
    witness_prefix: str


MAINNET = ChainParams(b"\x00", b"\x05", "bc")
_TESTNET = ChainParams(b"\x6f", b"\xc4", "tb")
SIGNET = _TESTNET
REGTEST = ChainParams(b"\x6f", b"\xc4", "bcrt")
_LITECOIN = ChainParams(b"\x30", b"\x32", "ltc")
_LITECOIN_TESTNET = ChainParams(b"\x6f", b"\x3a", "tltc")
LITECOIN_REGTEST = ChainParams(b"\x6f", b"\x3a", "rltc")

# The four bytes before each block in a block file
BY_MAGIC = {
    bytes.fromhex("f9beb4d9"): MAINNET,
    bytes.fromhex("0b110907"): _TESTNET,
    bytes.fromhex("1c163f28"): _TESTNET,
    bytes.fromhex("0a03cf40"): _TESTNET,
    bytes.fromhex("fabfb5da"): REGTEST,
    bytes.fromhex("fbc0b6db"): _LITECOIN,
    bytes.fromhex("fdd2c8f1"): _LITECOIN_TESTNET,
}
# Every signet starts from this block, whatever its magic
SIGNET_GENESIS = "00000008819873e925422c1ff0f99f7cc9bbb232af63a077a480a3633bee1ef6"
# A node's name for its chain
BY_CHAIN = {"main": MAINNET, "test": _TESTNET, "testnet4": _TESTNET, "signet": _TESTNET, "regtest": REGTEST}
# Litecoin shares those names, and the magic of regtest, so only its first block tells it apart
BY_GENESIS = {
    "12a765e31ffd4059bada1e25190f6e98c99d9714d334efa41a195a7e7e04bfe2": _LITECOIN,
    "4966625a4b2851d9fdee139e56211a0d88575f59ed816ff5e6a63deb4e3e29a0": _LITECOIN_TESTNET,
    "530827f38f93b43ed12af0b3ad25a288dc02ed74d6d7857862df51fc56c416f9": LITECOIN_REGTEST,
}
