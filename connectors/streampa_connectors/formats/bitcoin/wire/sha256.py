"""Bitcoin's double SHA-256, for compiled code: a block needs tens of thousands, each too short for hashlib to
release the GIL.
"""

import numpy as np

from ....base.compiling import helper
from . import Bytes, Ints

# A message needs this much room after it, and the hash this many words to work in
PADDING_BYTES, WORK_WORDS = 128, 72

_MASK = 2**32 - 1
_PRIMES = [number for number in range(2, 312) if all(number % factor for factor in range(2, number))]
_START = np.array([int(prime ** (1 / 2) % 1 * 2**32) for prime in _PRIMES[:8]])
_ROUNDS = np.array([int(prime ** (1 / 3) % 1 * 2**32) for prime in _PRIMES])


@helper
def hash_twice(buffer: Bytes, length: int, work: Ints) -> None:
    """Replace the first `length` bytes with their hash."""
    for _ in range(2):
        end = (length + 72) // 64 * 64
        for at in range(length, end - 8):
            buffer[at] = 0
        buffer[length] = 0x80
        for at in range(8):
            buffer[end - 1 - at] = 8 * length >> 8 * at & 255
        for word in range(8):
            work[64 + word] = _START[word]
        for start in range(0, end, 64):
            for word in range(16):
                value = 0
                for at in range(4):
                    value = value << 8 | int(np.int64(buffer[start + 4 * word + at]))
                work[word] = value
            _compress(work)
        for at in range(32):
            buffer[at] = work[64 + at // 4] >> 24 - at % 4 * 8 & 255
        length = 32


@helper
def _compress(work: Ints) -> None:
    """Mix 16 words into the state, which is the last 8. A word that is written twice rotates by a shift."""
    for word in range(16, 64):
        far, near = work[word - 15], work[word - 2]
        x, y = far | far << 32, near | near << 32
        mixed = (x >> 7 ^ x >> 18 ^ far >> 3) + (y >> 17 ^ y >> 19 ^ near >> 10)
        work[word] = work[word - 16] + work[word - 7] + mixed & _MASK
    a, b, c, d, e, f, g, h = work[64], work[65], work[66], work[67], work[68], work[69], work[70], work[71]
    for word in range(64):
        x, y = e | e << 32, a | a << 32
        first = h + (x >> 6 ^ x >> 11 ^ x >> 25) + (g ^ e & (f ^ g)) + _ROUNDS[word] + work[word]
        second = (y >> 2 ^ y >> 13 ^ y >> 22) + (a & b | c & (a | b))
        a, b, c, d, e, f, g, h = first + second & _MASK, a, b, c, d + first & _MASK, e, f, g
    for word, value in enumerate((a, b, c, d, e, f, g, h)):
        work[64 + word] = work[64 + word] + value & _MASK
