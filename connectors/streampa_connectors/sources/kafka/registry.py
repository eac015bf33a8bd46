"""Schemas by their ids, from a registry with Confluent's API. No message here repeats its login."""

import base64
import http.client
from contextlib import closing
from urllib.parse import quote, unquote, urlsplit

import msgspec

from ...base.errors import InputError

_TIMEOUT_SECONDS = 10.0
_MOST_BYTES = 16 << 20
# The registry's own codes for an unknown subject, version and schema. Any other 404 is a wrong address.
_UNKNOWN = (40401, 40402, 40403)
_FORM = "write it as https://KEY:SECRET@HOST:PORT, with %2F for each / in the secret"


class RegistryDown(OSError):
    """The registry may answer later, so the messages that need it wait."""


class UnusableSchema(Exception):
    """Its messages are bad records. The text follows the schema's number."""


class Reference(msgspec.Struct, frozen=True):
    """Another schema, whose types this one uses."""

    subject: str
    version: int


class Schema(msgspec.Struct, rename="camel"):
    """A registry's reply."""

    schema: str | None = None
    schema_type: str | None = None
    references: list[Reference] | None = None
    error_code: int | None = msgspec.field(default=None, name="error_code")


class Registry:
    """Uses http.client, which knows no proxy and no redirect, so that the login goes nowhere else."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url.strip())
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        # An @ after the host is the end of a login with a bare /, ? or # in it.
        if not usable or "@" in parts.path or parts.query or parts.fragment or " " in url.strip():
            raise InputError(f"--schema-registry is not a usable address: {_FORM}.")
        self._host, self._path = parts.netloc.rpartition("@")[2], quote(parts.path.rstrip("/"), "/%:")
        self._connection = (
            http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        )
        self._headers = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self._headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        self._has_answered = False

    def __str__(self) -> str:
        return f"the schema registry at {self._host}"

    def by_id(self, number: int) -> Schema | None:
        return self._get(f"/schemas/ids/{number}")

    def by_reference(self, reference: Reference) -> Schema | None:
        return self._get(
            f"/subjects/{quote(reference.subject, '')}/versions/{reference.version}?deleted=true"
        )

    def _get(self, path: str) -> Schema | None:
        try:
            with closing(self._connection(self._host, timeout=_TIMEOUT_SECONDS)) as connection:
                connection.request("GET", self._path + path, headers=self._headers)
                reply = connection.getresponse()
                status, body = reply.status, reply.read(_MOST_BYTES)
                if reply.length:
                    raise http.client.IncompleteRead(b"")
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise self._refusal(
                    "has an untrusted certificate", "Name its authority in SSL_CERT_FILE"
                ) from None
            raise RegistryDown(f"{self} does not answer: {type(error).__name__}") from None
        try:
            found = msgspec.json.decode(body, type=Schema)
        except (ValueError, msgspec.DecodeError, RecursionError):
            found = Schema()
        if (status == 200 and found.schema is not None) or (status == 404 and found.error_code in _UNKNOWN):
            self._has_answered = True
            return found if status == 200 else None
        if status >= 500 or status in (408, 429):
            raise RegistryDown(f"{self} answers HTTP {status}")
        if status in (401, 403):
            raise self._refusal(f"refuses the login (HTTP {status})", f"Check it, and {_FORM}")
        raise self._refusal(f"gives no schema (HTTP {status})", "Give the registry's base address")

    def _refusal(self, what: str, fix: str) -> Exception:
        """Settings that have worked once are not the fault, and someone may yet mend the registry."""
        if self._has_answered:
            return RegistryDown(f"{self} {what}")
        return InputError(f"--schema-registry: {self} {what}.\n{fix}.")
