"""An Ethereum node as a source."""

import logging
import re
from collections.abc import Mapping
from datetime import UTC, datetime

from ...base.errors import InputError, SourceError
from ...base.options import ReadOptions, StreamOptions
from ...base.source import Position
from ...formats.decoding.ending import TRANSFERS
from ...reading.time_range import time_range
from ..files.replays import stored_replays
from ..node.chain import EARLIEST, TIP, Start
from ..node.endpoint import Endpoint
from ..node.follower import Bounds
from ..node.source import ChainSource, block_or_word, last_block
from .chain import EthereumChain, Expected, ExportEnd, records_of
from .rpc import ProviderRpc

_DEFAULT_PORT = 8545
_FORM = "ethereum://HOST:PORT or ethereum+https://HOST/PATH"

_log = logging.getLogger(__name__)


class EthereumSource(ChainSource):
    """Follows `ethereum://HOST:PORT` or `ethereum+https://HOST/PATH`. Its position holds the chain's id."""

    kind = "ethereum"
    _times_rise = True

    def __init__(self, url: str, options: ReadOptions, stream: StreamOptions) -> None:
        self._endpoint = endpoint = Endpoint.parse(url, _DEFAULT_PORT, _FORM)
        if options.contract_users or stream.rpc_cookie:
            raise InputError("--contract-users and --rpc-cookie do not apply to an Ethereum node. Drop them.")
        if odd := [token for token in sorted(options.tokens) if not re.fullmatch("0x[0-9a-f]{40}", token)]:
            raise InputError(
                f"--token {odd[0][:50]!r} is not a contract's address. "
                "Give 0x and 40 hex digits, or `all` alone for every token."
            )
        user, password = endpoint.user or stream.rpc_user, endpoint.password or stream.rpc_password
        login = f"{user or ''}:{password or ''}".encode(errors="surrogateescape")
        # A password left in the environment for another node must not go to a provider
        self._login = login if user or endpoint.password else None
        since, until = map(_moment, time_range(options))
        bounds = Bounds(_start(stream.start, since), last_block(stream.end), until)
        super().__init__(
            f"ethereum{'+https' * endpoint.has_tls}://{endpoint.address}", options, stream, bounds
        )

    def _connect(self, positions: Mapping[str, Position], resumed: Position | None) -> EthereumChain:
        counted = (resumed or {}).get("records")
        if counted not in (None, records_of(self._options)):
            fix = (
                "Give --token as when the state was begun, or --token all"
                if counted == TRANSFERS
                else "Drop --token"
            )
            raise SourceError(
                f"The state has counted {'token ' * (counted == TRANSFERS)}{counted}, and this run would "
                f"read {records_of(self._options)}. {fix}, or use a new --state."
            )
        if counted == TRANSFERS and not self._options.tokens and "chain_id" not in (resumed or {}):
            _log.warning(
                "The node gives every token's transfers. If the replayed files held only some tokens, "
                "replay them into a new --state with --token ADDRESS, and give the same here."
            )
        ids = (at["chain_id"] for at in positions.values() if at.get("chain_id") is not None)
        exports = (at["block"] for at in positions.values() if at.get("chain") == self.kind)
        ends = (ExportEnd(at["height"], at["index"], at["time"]) for at in exports if "index" in at)
        expected = Expected(next(ids, None), max(ends, default=None))
        return EthereumChain(ProviderRpc(self._endpoint, self._login), self._options, self._stream, expected)

    def _after_history(self, positions: Mapping[str, Position]) -> Bounds:
        replayed = [replay.last_time for replay in stored_replays(positions) if replay.edges]
        if not replayed or self._bounds.start != (EARLIEST if self._stream.start else TIP):
            return super()._after_history(positions)
        last = datetime.fromtimestamp(max(replayed) // 10**9, UTC)
        _log.info("Going on from %s, where the replayed files end.", f"{last:%Y-%m-%dT%H:%M:%SZ}")
        return self._bounds._replace(start=last)


def _start(given: str | None, since: datetime | None) -> Start:
    start = block_or_word(given)
    if since and (given is None or start == EARLIEST):
        return since
    if start is not None:
        return start
    try:
        return _moment(time_range(ReadOptions(since=given)).since) or EARLIEST
    except InputError:
        raise InputError(
            f"--start {str(given)[:50]!r} does not suit a node. "
            "Give a block's height, a date such as 2024-03-01, earliest or tip."
        ) from None


def _moment(nanoseconds: int | None) -> datetime | None:
    return None if nanoseconds is None else datetime.fromtimestamp(nanoseconds / 1e9, UTC)
