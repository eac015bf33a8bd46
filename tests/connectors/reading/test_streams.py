import io
import random
from itertools import accumulate

import pytest
import zstandard

from streampa_connectors.base.errors import InputError
from streampa_connectors.reading.streams import decompressed


def content_of(data):
    with decompressed(io.BytesIO(data), "edges.zst") as stream:
        return b"".join(iter(lambda: stream.read(70_001), b""))


def test_zstd_is_whole_only_at_the_end_of_a_frame():
    texts = [random.Random(1).randbytes(50), b"a" * 300_000, b"", b"", b"1,a,b\n" * 50_000]
    frames = [zstandard.ZstdCompressor(write_checksum=n % 2).compress(text) for n, text in enumerate(texts)]
    frames[2] = b"\x50\x2a\x4d\x18\x03\0\0\0abc"  # To be skipped
    data, whole = b"".join(frames), dict(zip(accumulate(map(len, frames)), accumulate(texts), strict=True))
    for end in range(4, len(data) + 1):
        if end in whole:
            assert content_of(data[:end]) == whole[end]
        else:
            with pytest.raises(InputError, match="the zstd data is damaged or cut short"):
                content_of(data[:end])
