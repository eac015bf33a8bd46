import json

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.reading import files, json_records
from tests.connectors.formats.bitcoin.reading import dump_of, read
from tests.connectors.formats.bitcoin.rewrite import etl_record, payment, write_lines

RECORDS = [etl_record(payment([f"A{height}"], ["B"], height)) for height in range(1, 5)]
PAIRS = [(f"A{height}", "B") for height in range(1, 5)]
LINES = [json.dumps(record) for record in RECORDS]


@pytest.fixture(params=[7, 2**20], autouse=True)
def chunk_size(request, monkeypatch):
    monkeypatch.setattr(files, "_FIRST_BYTES", request.param)
    monkeypatch.setattr(files, "CHUNK_BYTES", request.param)
    monkeypatch.setattr(json_records, "_LOOKAHEAD", request.param)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_layout_and_encoding_gives_the_same_edges(tmp_path, encoding):
    layouts = [
        "\r\n\r\n".join(LINES),
        "\r".join(LINES),
        json.dumps(RECORDS),
        json.dumps(RECORDS[:2], indent=1) + json.dumps(RECORDS[2:]),
        "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    ]
    for text in layouts:
        (tmp_path / "dump").write_bytes(text.encode(encoding))
        assert read(tmp_path / "dump").pairs == PAIRS


@pytest.mark.parametrize("bad", [LINES[1][:90], LINES[1][:-1], "oops", "17", '{"a": 1}', '{"a":' * 5000])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_bad_line_is_named_or_kept(tmp_path, bad, place):
    path = tmp_path / "dump.jsonl"
    path.write_text("\n".join([*LINES[:place], bad, *LINES[place:]]))
    with pytest.raises(InputError, match=f"dump.jsonl, line {place + 1} "):
        read(path)
    found = read(path, on_bad_record="skip")
    assert (found.pairs, found.skipped) == (PAIRS, {"bad_record": 1})
    assert [letter.record.decode() for letter in found.letters] == [bad]


def test_an_array_that_is_cut_between_records_is_refused(tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(RECORDS)[:-1])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path)


def test_a_record_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "MAX_RECORD_BYTES", 2000)
    (tmp_path / "large.json").write_text(LINES[0] + '\n{"a": [' + "1,\n" * 10_000)
    with pytest.raises(InputError, match=r"line 2: .*larger than the limit"):
        read(tmp_path)


def test_overlapping_exports_count_each_transaction_once(tmp_path):
    write_lines(tmp_path / "a.json", RECORDS[:3])
    write_lines(tmp_path / "b.json", RECORDS[1:])
    found = read(tmp_path)
    assert (found.pairs, found.skipped) == (PAIRS, {"duplicate": 2})


def test_two_blocks_at_one_height_are_never_both_counted(tmp_path):
    replacement = etl_record(payment(["X"], ["Y"], 4)._replace(block="ab" * 32))
    path = write_lines(tmp_path / "a.json", [*RECORDS, replacement])
    with pytest.raises(InputError, match=r"line 4: block 0+4 is not the only one at height 4"):
        read(path)
    assert read(path, on_bad_record="skip").pairs == [*PAIRS[:3], ("X", "Y")]


def test_blocks_beside_transactions_are_counted_and_blocks_alone_refused(tmp_path):
    blocks = write_lines(tmp_path / "blocks.json", [{"number": 1, "merkle_root": "00", "bits": "1d00ffff"}])
    write_lines(tmp_path / "transactions.json", RECORDS)
    assert read(tmp_path).skipped == {"not_a_transaction": 1}
    with pytest.raises(InputError, match="blocks without their transactions"):
        read(blocks)


def test_core_replies_in_their_envelopes_with_a_stale_block(tmp_path, early_blocks, early_edges):
    stale = {**early_blocks[170], "hash": "ab" * 32, "confirmations": -1}
    replies = [{"result": block, "error": None} for block in [stale, *early_blocks[170:5:-1]]]
    found = read(write_lines(tmp_path / "blocks.json", replies))
    assert (found.edges, found.skipped["stale_block"]) == (early_edges[:1], 1)


def test_verbosity_1_is_refused(tmp_path, early_blocks):
    block = {**early_blocks[170], "tx": [tx["txid"] for tx in early_blocks[170]["tx"]]}
    with pytest.raises(InputError, match=r"only the ids .* verbosity 3"):
        read(write_lines(tmp_path / "block.json", [block]))


def test_options_of_other_formats_are_refused_or_left_to_them(tmp_path):
    path = write_lines(tmp_path / "a.json", RECORDS)
    with pytest.raises(InputError, match="Drop --contract-users"):
        dump_of(path, contract_users=True)
    assert dump_of(path, format="csv") is None
    assert dump_of(path).format == "bitcoin-etl"
