"""Read an Ethereum node from a test."""

import polars as pl

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.registry import open_live
from tests.connectors.formats.bitcoin.reading import gather
from tests.support.anvil import TOKEN
from tests.support.following import Follow


def source_of(url, **options):
    usual = {"token": TOKEN, "start": "earliest", "confirmations": 0, "until_end": True}
    return open_live(url, ReadOptions.given(usual | options), StreamOptions.given(usual | options))


def catch_up(url, positions=None, **options):
    return gather(source_of(url, **options).batches(positions or {}))


def following(url, positions=None, **options):
    return Follow(source_of(url, until_end=False, **options), positions)


def write_edges(path, edges):
    pl.DataFrame(edges, ["time", "sender", "receiver"], orient="row").write_csv(path)
    return path
