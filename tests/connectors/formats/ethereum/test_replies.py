import msgspec

from streampa_connectors.formats.ethereum.replies import (
    TRANSFER_TOPIC,
    EventLog,
    FullBlock,
    block_fields,
    log_fields,
)

ALICE, BOB, TOKEN = ("0x" + digits * 20 for digits in ("a1", "b2", "c3"))


def word(value):
    return f"{int(value, 16) if isinstance(value, str) else value:064x}"


def log(indexed, data=(), event=TRANSFER_TOPIC, **more):
    topics = [event, *("0x" + word(value) for value in indexed)]
    entry = {"address": TOKEN, "topics": topics, "data": "0x" + "".join(map(word, data))}
    return msgspec.convert({**entry, "blockNumber": "0x10", "logIndex": "0x2", **more}, EventLog)


def test_each_kind_of_transfer_gives_its_ends_and_amount():
    logs = [log([ALICE, BOB], [2**200]), log([ALICE, BOB, 77]), log([], [ALICE, BOB, 5])]
    assert log_fields(logs).select("sender", "receiver", "token", "amount", "block", "index").rows() == [
        (ALICE, BOB, TOKEN, amount, 16, 2) for amount in (str(2**200), "1", "5")
    ]


def test_logs_that_are_no_transfers_say_why():
    logs = [
        log([ALICE, BOB], [1], removed=True),
        log([ALICE, BOB], [1], event="0x" + word(9)),
        log([ALICE], [1]),
        log([ALICE, BOB], [1], blockNumber=None),
        log([ALICE, BOB], [1], removed=False),
    ]
    reasons = ["removed_log", "not_a_transfer", "not_a_transfer", "unconfirmed", None]
    assert log_fields(logs)["unwanted"].to_list() == reasons


def test_a_time_of_zero_is_missing():
    logs = [log([ALICE, BOB], [1], blockTimestamp=time) for time in ("0x64", 100, "100", "0x0", None, "soon")]
    assert log_fields(logs)["time"].to_list() == [100, 100, 100, None, None, None]


def test_a_block_gives_its_transactions_its_time():
    transactions = [
        {"from": ALICE, "to": to, "hash": str(n), "value": "0xff"} for n, to in enumerate([BOB, None, BOB])
    ]
    block = msgspec.convert({"number": "0x7", "timestamp": "0x64", "transactions": transactions}, FullBlock)
    assert block_fields([block], {"2": True}).select(
        "time", "block", "index", "amount", "unwanted"
    ).rows() == [
        (100, 7, 0, "255", None),
        (100, 7, 1, "255", "contract_creation"),
        (100, 7, 2, "255", "failed_transaction"),
    ]
