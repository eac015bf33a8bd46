"""The tables of Ethereum's exporters and explorers."""

from ..layout import USUAL_FIELDS, Layout, Skip

# Transactions, token transfers and traces, and tables modelled on them
ETHEREUM_ETL = Layout(
    name="ethereum-etl",
    chain="ethereum",
    signs=(
        "fromaddress blocknumber|blocktimestamp|transactionhash|hash|tokenaddress|itemid",
        "from blocknumber",
    ),
    ends=(("fromaddress", "toaddress"), ("from", "to")),
    fields={**USUAL_FIELDS, "trace": "tracetype"},
    skips=(Skip("reward", "trace", "^(reward|genesis)$"),),
    no_receiver="contract_creation",
    omits_receiver=True,
    repeat_id="item_id",
    # Blocks, receipts, logs, contracts and tokens
    side_tables=("parenthash|cumulativegasused|topics|bytecode", "symbol totalsupply"),
    side_messages=("type itemid",),
)
# Exports of transactions, internal transactions and token transfers, and the API's replies
ETHERSCAN = Layout(
    name="etherscan",
    chain="ethereum",
    signs=("from txhash|transactionhash blockno|unixtimestamp", "from iserror blocknumber"),
    ends=(("from", "to"), ("from", "txto")),
    fields={**USUAL_FIELDS, "status": "status", "error": "iserror", "amount_out": "valueouteth"},
    skips=(
        Skip("failed_transaction", "status", r"(?i)^\s*(error|fail)"),
        Skip("failed_transaction", "error", "^1$"),
    ),
    no_receiver="contract_creation",
    short_header=True,
    commas_group=True,
)
