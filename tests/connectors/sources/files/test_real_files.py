import gzip
import json
from itertools import islice

import polars as pl
import pytest

from streampa_connectors.base.errors import SourceError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import Gathered, read


@pytest.mark.parametrize(
    "name",
    [
        "edges/erc20-centra.txt.gz",
        "edges/erc20-dgd.txt.gz",
        "edges/soc-sign-bitcoinotc.csv",
        "edges/sx-mathoverflow.txt.gz",
        "ethereum/etl-transactions-2017.csv.gz",
    ],
)
def test_public_files_give_the_expected_edges_and_nodes_with_no_option(real_data, name):
    expected = json.loads((real_data / "expected/estimates.json").read_text())[name]["fit"]
    source = FileSource([str(real_data / "data" / name)], ReadOptions())
    edges = pl.concat(batch.edges for batch in source.batches({}))
    assert edges.height == expected["edges"]
    assert pl.concat([edges["sender"], edges["receiver"]]).n_unique() == expected["nodes"]
    assert edges["time"].is_sorted()


def test_a_bitcoin_dump_resumes_and_leaves_its_last_block_for_a_node(real_data, tmp_path):
    dump = real_data / "data/bitcoin/blocks-0-10000.getblock2.jsonl.gz"
    with gzip.open(dump, "rb") as lines:
        blocks = list(islice(lines, 600))
    path, state = tmp_path / "blocks.jsonl", Gathered()
    for count in (100, 100, 200, 600):
        path.write_bytes(b"".join(blocks[:count]))
        state.replay(path)
    whole = read(path)
    assert whole.edges
    assert (state.edges, state.skipped, +state.tallies) == (whole.edges, whole.skipped, +whole.tallies)
    assert state.positions["files"]["block"] == {"height": 599, "hash": json.loads(blocks[-1])["hash"]}
    with pytest.raises(SourceError, match="only replay"):
        state.watch(path)
