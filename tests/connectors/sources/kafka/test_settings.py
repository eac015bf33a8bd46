import logging
import shutil
import subprocess

import polars as pl
import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.source import EDGE_SCHEMA, Batch
from streampa_connectors.sources.kafka.address import Address
from streampa_connectors.sources.kafka.publish import publish
from streampa_connectors.sources.kafka.settings import client_settings
from streampa_connectors.sources.kafka.start import parse_start
from tests.connectors.sources.kafka.reading import read_to_end
from tests.support.kafka import PASSWORD, USER

ADDRESS = Address(("127.0.0.1:9092",), "edges")
ONE_EDGE = [Batch(pl.DataFrame([(1_600_000_000 * 10**9, "a", "b")], EDGE_SCHEMA, orient="row"))]


def test_addresses():
    parsed = Address.parse("kafka://a.example:1,[::1]:2,b/my_topic.v1")
    assert parsed == Address(("a.example:1", "[::1]:2", "b"), "my_topic.v1")


@pytest.mark.parametrize(
    "rest", ["h:1", "h:1/", "/t", "h:x/t", "h:70000/t", "h:1,/t", "h:1/a/b", "h:1/..", "me:hush@h:1/t"]
)
def test_bad_addresses(rest):
    with pytest.raises(InputError) as refused:
        Address.parse(f"kafka://{rest}")
    assert "hush" not in str(refused.value)


def test_starts():
    texts = ["1714564800", "2024-05-01T12:00:00", "2024-05-01T14:00:00+02:00", "2024-05-01 12:00Z"]
    assert {parse_start(text) for text in texts} == {1714564800_000}
    for text in ("soon", "2024", "1714564800000", ""):
        with pytest.raises(InputError, match="--start"):
            parse_start(text)


def test_text_is_coerced():
    given = {
        "fetch.max.bytes": "1000",
        "check-crcs": "False",
        "client_id": 7,
        "api_version": "3.9",
        "acks": -1,
    }
    wanted = {"fetch_max_bytes": 1000, "check_crcs": False, "client_id": "7", "api_version": (3, 9)}
    assert wanted.items() <= client_settings(ADDRESS, given).items()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"sasl.plain.pasword": "hush"}, "did you mean sasl.plain.password"),
        ({"fetch.max.bytes": "hush"}, "whole number"),
        ({"security.protocol": "hush"}, "one of PLAINTEXT"),
        ({"isolation.level": "read_uncommitted"}, "only committed"),
        ({"auto.offset.reset": "latest"}, "--start"),
        ({"value_deserializer": "hush"}, "not one that streampa takes"),
        ({"sasl.jaas.config": "hush"}, "must hold username"),
        ({"sasl.mechanism": "PLAIN", "sasl.password": "hush"}, "need security.protocol"),
        ({"security.protocol": "SASL_SSL", "sasl.mechanism": "PLAIN"}, "sasl.username"),
        ({"security.protocol": "SSL", "ssl.ca.location": "no-such.pem"}, "No such file"),
    ],
)
def test_bad_settings_are_refused_without_their_values(given, complaint):
    with pytest.raises(InputError, match=complaint) as refused:
        client_settings(ADDRESS, given)
    assert "hush" not in str(refused.value)


def secured(broker, protocol, mechanism=None, password=PASSWORD):
    settings = {"security.protocol": protocol}
    if protocol.endswith("SSL"):
        settings["ssl.ca.location"] = str(broker.certificate)
    if mechanism:
        settings["sasl.mechanism"] = mechanism
        settings["sasl.jaas.config"] = f'LoginModule required username="{USER}" password="{password}";'
    return settings


@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SSL", None), ("SASL_PLAINTEXT", "PLAIN"), ("SASL_SSL", "SCRAM-SHA-512")]
)
def test_tls_and_sasl(kafka_broker, protocol, mechanism, caplog):
    caplog.set_level(logging.DEBUG)
    url, settings = kafka_broker.url(f"via-{protocol}", protocol), secured(kafka_broker, protocol, mechanism)
    assert publish(ONE_EDGE, url, settings) == 1
    assert read_to_end(url, kafka_settings=settings).senders == ["a"]
    assert PASSWORD not in caplog.text


def test_a_wrong_password_is_named_at_once(kafka_broker):
    url = kafka_broker.url("edges", "SASL_SSL")
    settings = secured(kafka_broker, "SASL_SSL", "SCRAM-SHA-512", "hush")
    for attempt in (lambda: read_to_end(url, kafka_settings=settings), lambda: publish([], url, settings)):
        with pytest.raises(InputError, match=r"check sasl\.mechanism") as refused:
            attempt()
        assert "hush" not in str(refused.value)


def test_an_untrusted_certificate_is_named_at_once(kafka_broker):
    with pytest.raises(InputError, match=r"ssl\.ca\.location"):
        read_to_end(kafka_broker.url("edges", "SSL"), kafka_settings={"security.protocol": "SSL"})


def test_a_client_certificate_with_an_encrypted_key(kafka_broker, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    # The broker trusts its own certificate, so that serves as the client's too.
    key, store = tmp_path / "client.pem", kafka_broker.folder / "broker.p12"
    passwords = ["-passin", f"pass:{PASSWORD}", "-passout", "pass:hush"]
    subprocess.run(["openssl", "pkcs12", "-in", store, "-out", key, *passwords], check=True)
    url = kafka_broker.url("mutual", "MUTUAL_SSL")
    settings = {**secured(kafka_broker, "SSL"), "ssl.certificate.location": str(key)}
    with pytest.raises(InputError, match=r"ssl\.key\.password"):
        publish(ONE_EDGE, url, settings)
    settings["ssl.key.password"] = "hush"
    assert publish(ONE_EDGE, url, settings) == 1
    assert read_to_end(url, kafka_settings=settings).senders == ["a"]
