"""Messages from Confluent's serializers: a zero byte, a schema's id in four more, and the body."""

from collections.abc import Callable, Mapping, Sequence

from .registry import Reference, Registry, Schema, UnusableSchema

_FRAME = 5
_NO_REGISTRY = "it is in a schema registry's framing, and is not JSON. For Avro, give --schema-registry URL"

# From a message's body to its text. It raises ValueError with the cause.
_Reader = Callable[[bytes], bytes]


class Unframer:
    """Takes the frame off each message that has one, and turns Avro into JSON."""

    def __init__(self, registry_url: str | None) -> None:
        self._registry = Registry(registry_url) if registry_url else None
        self._readers: dict[int, _Reader] = {}

    def texts(self, values: Sequence[bytes]) -> tuple[Sequence[bytes], Mapping[int, str]]:
        """Each value's text, and by index the cause where one has none. Raises RegistryDown."""
        if min(filter(None, values), default=b"{")[0]:
            return values, {}
        texts, problems = list(values), {}
        # A schema that the registry lacks is asked for again with the next messages.
        readers = dict(self._readers)
        for index, value in enumerate(values):
            if len(value) >= _FRAME and not value[0]:
                number = int.from_bytes(value[1:_FRAME])
                read = readers.get(number) or readers.setdefault(number, self._reader(number))
                try:
                    texts[index] = read(value[_FRAME:])
                except ValueError as error:
                    texts[index], problems[index] = b"", str(error)
        return texts, problems

    def _reader(self, number: int) -> _Reader:
        if self._registry is None:
            return _json_only
        try:
            schema = self._registry.by_id(number)
            if schema is None:
                raise UnusableSchema(f"is not in {self._registry}. Give the registry that the producer uses")
            if schema.schema_type == "JSON":
                read: _Reader = bytes
            elif schema.schema_type in (None, "AVRO"):
                from .avro import AvroReader

                read = AvroReader(number, _with_references(self._registry, schema, set())).as_json
            else:
                raise UnusableSchema("is neither Avro nor JSON. Protobuf is not read")
        except UnusableSchema as error:
            return _refusing(f"its schema, {number}, {error}")
        self._readers[number] = read
        return read


def _json_only(body: bytes) -> bytes:
    text = body.strip()
    if not (text.startswith(b"{") and text.endswith(b"}")):
        raise ValueError(_NO_REGISTRY)
    return text


def _refusing(cause: str) -> _Reader:
    def read(body: bytes) -> bytes:
        raise ValueError(cause)

    return read


def _with_references(registry: Registry, schema: Schema, seen: set[Reference]) -> list[str]:
    """The schema's text, after those of the schemas that it needs."""
    texts = []
    for reference in schema.references or ():
        if reference not in seen:
            seen.add(reference)
            if (used := registry.by_reference(reference)) is None:
                raise UnusableSchema(f"refers to {reference.subject[:100]!r}, which is not in {registry}")
            texts += _with_references(registry, used, seen)
    return [*texts, schema.schema or ""]
