"""The tables of Ethereum's exporters and explorers."""

from ..layout import FAILED, USUAL_FIELDS, USUAL_SKIPS, Layout, Skip

# Transactions, token transfers and traces, and tables modelled on them, such as cryo's
ETHEREUM_ETL = Layout(
    name="ethereum-etl",
    chain="ethereum",
    signs=(
        "fromaddress blocknumber|blocktimestamp|transactionhash|hash|tokenaddress|itemid",
        "from blocknumber",
    ),
    ends=(("fromaddress", "toaddress"), ("from", "to")),
    # A transaction is an edge whatever its receipt says, since only some exports have that
    fields={"receipt": "receiptstatus", **USUAL_FIELDS, "trace": "tracetype"},
    skips=(Skip("reward", "trace", "^(reward|genesis)$"), *USUAL_SKIPS, Skip(FAILED, "status", "^(0x)?0$")),
    no_receiver="contract_creation",
    omits_receiver=True,
    repeat_id="item_id",
    timed_by_blocks=("tokenaddress fromaddress transactionhash logindex",),
    # Blocks, receipts, logs, contracts and tokens; and cryo's blocks
    side_tables=(
        "parenthash|cumulativegasused|topics|bytecode",
        "symbol totalsupply",
        "blocknumber timestamp author|basefeepergas|extradata",
    ),
    side_messages=("type itemid",),
)
# Exports of transactions, internal transactions and token transfers, and the API's replies
ETHERSCAN = Layout(
    name="etherscan",
    chain="ethereum",
    signs=("from txhash|transactionhash blockno|unixtimestamp", "from iserror blocknumber"),
    ends=(("from", "to"), ("from", "txto")),
    fields={**USUAL_FIELDS, "amount_out": "valueouteth"},
    skips=USUAL_SKIPS,
    no_receiver="contract_creation",
    short_header=True,
    commas_group=True,
)
