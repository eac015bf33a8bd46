import polars as pl
import pytest
from polars.testing import assert_frame_equal

from streampa_connectors.base.errors import SourceError
from streampa_connectors.base.source import EDGE_SCHEMA, Batch, no_edges
from streampa_connectors.sources.kafka.publish import publish
from tests.connectors.sources.kafka.reading import read_to_end
from tests.support.ports import free_ports

MOMENT = 1_600_000_000_123_456_789


def edges(*rows):
    return pl.DataFrame(rows, EDGE_SCHEMA, orient="row")


@pytest.mark.parametrize("existing_partitions", [0, 3])
def test_edges_come_back_as_they_went(kafka_broker, existing_partitions):
    topic = kafka_broker.create_topic(partitions=3) if existing_partitions else "made-by-publish"
    odd = edges((5, "007", "7"), (-(10**9), 'quo"te\\', "é\u2028x"), (MOMENT, "true", "1e5"))
    tied_and_backward = edges(*[(MOMENT - number % 7, f"s{number}", "r") for number in range(3000)])
    batches = [Batch(odd), Batch(no_edges()), Batch(tied_and_backward)]
    assert publish(batches, kafka_broker.url(topic), {"compression.type": "zstd"}) == 3003
    reading = read_to_end(kafka_broker.url(topic))
    assert_frame_equal(pl.concat(b.edges for b in reading.batches), pl.concat([odd, tied_and_backward]))


def test_a_live_edge_goes_out_before_the_next_arrives(kafka_broker):
    url = kafka_broker.url(kafka_broker.create_topic())

    def live():
        yield Batch(edges((MOMENT, "a", "b")))
        for _ in range(500):
            if read_to_end(url).senders:
                return
            yield Batch(no_edges())
        pytest.fail("the edge was held back")

    assert publish(live(), url, {}) == 1


def test_a_refused_edge_fails_the_run(kafka_broker):
    url = kafka_broker.url(kafka_broker.create_topic(configs={"max.message.bytes": "400"}))
    with pytest.raises(SourceError, match="edge 1 was not acknowledged"):
        publish([Batch(edges((MOMENT, "a" * 900, "b")))], url, {})


def test_an_unreachable_broker_fails_the_run():
    with pytest.raises(SourceError, match="Check that the broker runs"):
        publish([], f"kafka://127.0.0.1:{free_ports(1)[0]}/edges", {"bootstrap.timeout.ms": 300})
