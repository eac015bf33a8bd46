import random

import numpy as np

from streampa_connectors.reading.scanned_times import scanned_times
from streampa_connectors.reading.time_text import parse_time


def scanned(text):
    found = scanned_times(np.frombuffer(text.encode(), np.uint8), np.array([0]), np.array([len(text)]))
    return None if found is None else found.to_physical().item()


def with_a_typo(text, rng):
    at = rng.randrange(len(text))
    return text[:at] + rng.choice(["", *"0369/:-. TZa\x7f"]) + text[at + rng.randrange(2) :]


def test_a_date_is_what_the_parser_makes_of_it():
    rng, kept = random.Random(1), 0
    for _ in range(4000):
        year = rng.choice([1899, 1900, 1969, 2000, 2024, 2100, 2199, 2200, rng.randrange(1900, 2200)])
        text = f"{year}-{rng.choice([2, rng.randrange(14)]):02}-{rng.choice([29, rng.randrange(33)]):02}"
        if rng.random() < 0.9:
            text += f"{rng.choice('T ')}{rng.randrange(25):02}:{rng.randrange(61):02}:{rng.randrange(61):02}"
            text += rng.choice(["", "", "." + "1234567890"[: rng.randrange(11)]])
            text += rng.choice(["", "Z", " UTC", "+00:00", "-03:30", "+0545", "-11", "+24:00"])
        text = with_a_typo(text, rng) if rng.random() < 0.3 else text
        if (found := scanned(text)) is not None:
            assert found == parse_time(text), text
            kept += 1
    assert 1000 < kept < 3000


def test_digits_are_their_number():
    rng = random.Random(2)
    for _ in range(2000):
        text = "".join(rng.choices("0123456789", k=rng.randint(1, 21)))
        text = with_a_typo(text, rng) if rng.random() < 0.5 else text
        is_number = text.isdigit() and len(text) <= 19 and int(text) < 9 * 10**18
        assert scanned(text) == (int(text) if is_number else None), text
