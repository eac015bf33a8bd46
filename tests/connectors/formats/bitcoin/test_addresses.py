import io
import json

import pytest
from embit import compact
from embit.script import Script
from embit.transaction import Transaction
from hypothesis import given
from hypothesis import strategies as st

from streampa_connectors.formats.bitcoin.addresses import hash_name, script_node, stated_node
from streampa_connectors.formats.bitcoin.raw import parse_block, shown
from tests.connectors.formats.bitcoin.rewrite import address_of

TAPROOT = bytes.fromhex("5120") + bytes(range(32))


def test_a_raw_block_has_the_addresses_of_its_json(samples):
    block = parse_block((samples / "single-blocks" / "361582.raw").read_bytes())
    reply = json.loads((samples / "single-blocks" / "361582.getblock3.json").read_text())
    assert (block.hash, block.time, block.height) == (reply["hash"], reply["time"], 361_582)
    assert [
        (shown(tx.txid), [script_node(script) for script in tx.scripts]) for tx in block.transactions
    ] == [(tx["txid"], [output["scriptPubKey"]["address"] for output in tx["vout"]]) for tx in reply["tx"]]


def test_a_modern_block_agrees_with_embit(samples):
    data = (samples / "single-blocks" / "866342.raw").read_bytes()
    stream = io.BytesIO(data[80:])
    theirs = [Transaction.read_from(stream) for _ in range(compact.read_from(stream))]
    ours = parse_block(data).transactions
    assert [shown(tx.txid) for tx in ours] == [tx.txid().hex() for tx in theirs]
    assert [spent for tx in ours for spent in tx.outpoints] == [
        entry.txid[::-1] + entry.vout.to_bytes(4, "little") for tx in theirs for entry in tx.vin
    ]
    scripts = [script for tx in ours for script in tx.scripts]
    assert scripts == [output.script_pubkey.data for tx in theirs for output in tx.vout]

    spent = json.loads((samples / "single-blocks" / "866342.spent_utxos.json").read_text())
    scripts += [bytes.fromhex(output["txout"]["script_pubkey"]) for output in spent]
    kinds = set()
    for script in set(scripts):
        kinds.add(kind := Script(script).script_type())
        without_address = None if script.startswith(b"\x6a") else hash_name(script)
        assert script_node(script) == (Script(script).address() if kind else without_address)
    assert kinds == {"p2pkh", "p2sh", "p2wpkh", "p2wsh", "p2tr", None}


@given(st.binary(min_size=32, max_size=32), st.integers(0, 20))
def test_every_standard_script_agrees_with_embit(data, zeros):
    digest = (bytes(zeros) + data).hex()
    short, long = digest[:40], digest[:64]
    scripts = (f"76a914{short}88ac", f"a914{short}87", f"0014{short}", f"0020{long}", f"5120{long}")
    for script in (*scripts, f"2102{long}ac", f"4104{long}{long}ac"):
        assert script_node(bytes.fromhex(script)) == address_of(script)


def test_an_anchor_output_has_its_short_address():
    assert script_node(bytes.fromhex("51024e73")) == "bc1pfeessrawgf"


@pytest.mark.parametrize(
    "script", ["", "51", "0013" + "00" * 19, "5121" + "02" * 33 + "51ae", "2105" + "00" * 32 + "ac"]
)
def test_a_script_with_no_address_is_named_after_its_hash(script):
    name = script_node(bytes.fromhex(script))
    assert name == hash_name(bytes.fromhex(script))
    assert stated_node(bytes.fromhex(script), "1OneOfItsKeys") == name


@pytest.mark.parametrize("stated", [None, "nonstandard12ab", "d-12ab", "bc1pwithanoldchecksum"])
def test_the_script_overrules_a_doubtful_address(stated):
    assert stated_node(TAPROOT, stated) == Script(TAPROOT).address()
