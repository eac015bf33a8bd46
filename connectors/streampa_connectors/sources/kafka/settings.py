"""Client settings, from what users write to what kafka-python takes. No message here repeats a value."""

import difflib
import logging
import re
import ssl
from collections.abc import Mapping
from typing import Any

from kafka import KafkaConsumer, KafkaProducer
from kafka.net import KafkaConnectionManager
from kafka.net.sasl import SASL_MECHANISMS

from ...base.errors import InputError
from .address import Address

log = logging.getLogger(__name__)

Settings = dict[str, Any]

_KNOWN: Settings = {
    **KafkaProducer.DEFAULT_CONFIG,
    **KafkaConsumer.DEFAULT_CONFIG,
    **KafkaConnectionManager.DEFAULT_CONFIG,
}
_DEFAULTS: Settings = {
    "client_id": "streampa",
    "group_id": "streampa",
    "bootstrap_timeout_ms": 30_000,
    "request_timeout_ms": 15_000,
    "receive_message_max_bytes": 200_000_000,
    "fetch_max_wait_ms": 100,
    "fetch_min_bytes": 1,
    "fetch_max_bytes": 8 << 20,
    "max_partition_fetch_bytes": 1 << 20,
    "metadata_max_age_ms": 2_000,
    "check_crcs": True,
    "linger_ms": 20,
    "batch_size": 1 << 18,
}
# Java's and librdkafka's names, where they differ by more than dots
_ALIASES = {
    "sasl_mechanisms": "sasl_mechanism",
    "sasl_username": "sasl_plain_username",
    "sasl_password": "sasl_plain_password",
    "ssl_ca_location": "ssl_cafile",
    "ssl_truststore_location": "ssl_cafile",
    "ssl_certificate_location": "ssl_certfile",
    "ssl_keystore_location": "ssl_certfile",
    "ssl_key_location": "ssl_keyfile",
    "ssl_key_password": "ssl_password",
    "ssl_crl_location": "ssl_crlfile",
}
# What counting each edge once depends on: the one value that is accepted, if any, and why
_FIXED = {
    "bootstrap_servers": (None, "the brokers go in the URL"),
    "schema_registry_url": (None, "use --schema-registry"),
    "basic_auth_user_info": (None, "the registry's login goes in the URL of --schema-registry"),
    "auto_offset_reset": (None, "use --start and --accept-gap"),
    "enable_auto_commit": ("false", "offsets are committed after each checkpoint"),
    "isolation_level": ("read_committed", "only committed records are read"),
    "acks": ("all", "every edge must be acknowledged"),
    "enable_idempotence": ("true", "a retry must not repeat an edge"),
    "transactional_id": (None, "publish uses no transactions"),
}
_CHOICES = {
    "security_protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "sasl_mechanism": tuple(SASL_MECHANISMS),
    "compression_type": ("none", "gzip", "snappy", "lz4", "zstd"),
    "client_dns_lookup": ("use_all_dns_ips", "resolve_canonical_bootstrap_servers_only"),
}
_NUMBER = re.compile(r".*_(ms|bytes|size|records|per_connection)|retries")
_OBJECT = re.compile(r"ssl_context|sasl_oauth_token_provider|socket_options")
_PLUG_IN = re.compile(r".*serializer|partitioner|selector|kafka_client|metric.*|.*_callback")
_USED = {*_DEFAULTS, *KafkaConnectionManager.DEFAULT_CONFIG, *KafkaProducer.DEFAULT_CONFIG}
_IN_TLS_CONTEXT = {"ssl_cafile", "ssl_certfile", "ssl_keyfile", "ssl_crlfile", "ssl_password", "ssl_ciphers"}


def client_settings(address: Address, given: Mapping[str, object]) -> Settings:
    """Check `given` and lay it over the defaults. One set serves both reading and publishing."""
    settings = {**_DEFAULTS, "bootstrap_servers": list(address.servers)}
    for written, value in given.items():
        settings.update(_translate(written, value))
    protocol = settings.get("security_protocol", "PLAINTEXT")
    if protocol.startswith("SASL"):
        _check_sasl(settings)
    elif "sasl_mechanism" in settings or "sasl_plain_username" in settings:
        raise InputError("SASL settings need security.protocol=SASL_SSL or SASL_PLAINTEXT; add it.")
    if protocol.endswith("SSL"):
        settings["ssl_context"] = settings.get("ssl_context") or _tls_context(settings)
    elif _IN_TLS_CONTEXT & settings.keys():
        raise InputError("TLS settings need security.protocol=SSL or SASL_SSL; add it.")
    if settings["fetch_max_wait_ms"] >= settings["request_timeout_ms"]:
        raise InputError("Kafka setting request.timeout.ms must be larger than fetch.max.wait.ms.")
    return settings


def only(settings: Settings, client: Any) -> Settings:
    """The settings that this class of kafka-python knows."""
    return {key: value for key, value in settings.items() if key in client.DEFAULT_CONFIG}


def _translate(written: str, value: object) -> Settings:
    key = re.sub(r"[.-]", "_", written.strip().lower())
    key = _ALIASES.get(key, key)
    if key == "sasl_jaas_config":
        return _jaas_login(str(value))
    if key == "ssl_endpoint_identification_algorithm":
        return {"ssl_check_hostname": str(value).lower() not in ("", "none")}
    if key in _FIXED:
        accepted, reason = _FIXED[key]
        if str(value).lower().replace("-1", "all") != accepted:
            raise InputError(f"Kafka setting {written} cannot be changed: {reason}. Remove it.")
        return {}
    if key not in _KNOWN or _PLUG_IN.fullmatch(key):
        close = difflib.get_close_matches(key, sorted(_USED - {key}), n=1, cutoff=0.8)
        fix = f"did you mean {close[0].replace('_', '.')}?" if close else "remove it."
        raise InputError(f"Kafka setting {written!r} is not one that streampa takes: {fix}")
    if key not in _USED:
        log.warning("Kafka setting %s has no effect here.", written)
    try:
        return {key: _coerce(key, value)}
    except ValueError as error:
        raise InputError(f"Kafka setting {written} must be {error}.") from None


def _coerce(key: str, value: object) -> object:
    text = str(value).strip().lower()
    if _OBJECT.fullmatch(key):
        if isinstance(value, str):
            raise ValueError("a Python object, so it cannot be given as text")
        return value
    if key in _CHOICES:
        for choice in _CHOICES[key]:
            if choice.lower() == text:
                return None if choice == "none" else choice
        raise ValueError(f"one of {', '.join(_CHOICES[key])}")
    if isinstance(_KNOWN[key], bool):
        if text not in ("true", "false", "1", "0"):
            raise ValueError("true or false")
        return text in ("true", "1")
    if _NUMBER.fullmatch(key):
        if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) >= 1 << 31:
            raise ValueError("a whole number from 0 to 2147483647")
        return int(text)
    if key == "api_version":
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)+", text):
            raise ValueError("a version such as 3.9")
        return tuple(map(int, text.split(".")))
    return str(value)


def _jaas_login(text: str) -> Settings:
    pairs = re.findall(r"""\b(username|password)\s*=\s*(["'])((?:\\.|(?!\2)[^\\])*)\2""", text)
    login = {f"sasl_plain_{name}": re.sub(r"\\(.)", r"\1", value) for name, _, value in pairs}
    if len(login) != 2:
        raise InputError('Kafka setting sasl.jaas.config must hold username="..." and password="...".')
    return login


def _check_sasl(settings: Settings) -> None:
    mechanism = settings.get("sasl_mechanism")
    if mechanism is None:
        raise InputError("SASL needs the Kafka setting sasl.mechanism, such as PLAIN or SCRAM-SHA-512.")
    has_login = settings.get("sasl_plain_username") and settings.get("sasl_plain_password")
    if mechanism.startswith(("PLAIN", "SCRAM")) and not has_login:
        raise InputError(f"SASL {mechanism} needs the Kafka settings sasl.username and sasl.password.")
    if mechanism == "OAUTHBEARER" and "sasl_oauth_token_provider" not in settings:
        raise InputError("SASL OAUTHBEARER needs a token provider, which text cannot give; use SCRAM.")


def _tls_context(settings: Settings) -> ssl.SSLContext:
    """Built here, once, so that a bad file is reported now and not as a broker that cannot be reached."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = settings.get("ssl_check_hostname", True)
    key = "ssl_cafile"
    try:
        if key in settings:
            context.load_verify_locations(settings[key])
        else:
            context.load_default_certs()
        if (key := "ssl_certfile") in settings:
            # With no password at all, OpenSSL would ask for one on the terminal.
            password = settings.get("ssl_password", "")
            context.load_cert_chain(settings[key], settings.get("ssl_keyfile"), password)
        if (key := "ssl_crlfile") in settings:
            context.load_verify_locations(settings[key])
            context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
        if (key := "ssl_ciphers") in settings:
            context.set_ciphers(settings[key])
    except OSError as error:
        raise InputError(
            f"Kafka setting {key} cannot be used: {error.strerror or error}. "
            "Certificates and keys are PEM files, and an encrypted key needs ssl.key.password."
        ) from None
    return context
