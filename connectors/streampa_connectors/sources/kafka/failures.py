"""kafka-python's errors, in words that an operator can act on."""

import re

from kafka import errors

from ...base.errors import InputError
from .address import Address
from .registry import RegistryDown

_BAD_LOGIN = (errors.SaslAuthenticationFailedError, errors.UnsupportedSaslMechanismError)


def cause_of(error: BaseException) -> str:
    if isinstance(error, errors.UnknownTopicOrPartitionError):
        return "the topic does not exist"
    detail = " ".join(str(error.args[0]).split())[:200] if error.args else ""
    name = type(error).__name__
    return f"{name}: {detail}" if detail and not isinstance(error, OSError) else str(error) or name


def refusal(address: Address, error: BaseException) -> InputError | None:
    """The error to stop with, if `error` means that the settings are wrong and trying again is no use."""
    if isinstance(error, _BAD_LOGIN):
        fix = "check sasl.mechanism, sasl.username and sasl.password"
    elif isinstance(error, errors.IllegalSaslStateError):
        fix = "use a port that takes SASL, or a security.protocol without it"
    elif isinstance(error, errors.AuthorizationError):
        fix = "grant this user access to the topic"
    elif isinstance(error, errors.IncompatibleBrokerVersion):
        fix = "give the address of a broker, of Kafka 0.11 or newer, and not of a controller"
    elif "CERTIFICATE_VERIFY_FAILED" in str(error):
        fix = "set ssl.ca.location to its authority's certificate, and use a name that the broker's one lists"
    elif re.search(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)", str(error)):
        fix = "give a certificate that the broker trusts, in ssl.certificate.location and ssl.key.location"
    else:
        return None
    return InputError(f"{address}: cannot connect ({cause_of(error)}).\nTo mend it, {fix}.")


def advice(error: BaseException) -> str:
    if isinstance(error, errors.UnknownTopicOrPartitionError):
        return "Check its name, or create it."
    if isinstance(error, RegistryDown):
        return "Check the registry, and --schema-registry."
    return "Check that the broker runs, its address and advertised.listeners, and security.protocol."
