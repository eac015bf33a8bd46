import random
import time

from tests.support.watch_process import Watch, simulated_messages, streampa


def test_a_watch_killed_while_its_file_grows_and_rotates_gives_the_rows_of_a_replay(tmp_path):
    data = b"".join(message + b"\n" for message in simulated_messages(tmp_path, 30_000))
    whole, live = tmp_path / "whole.jsonl", tmp_path / "live.jsonl"
    whole.write_bytes(data)
    streampa("replay", whole, "--out", tmp_path / "expected.csv", "--alerts", tmp_path / "expected.jsonl")
    options = [live, "--state", tmp_path / "state", "--checkpoint-every", 0]
    options += ["--out", tmp_path / "rows.csv", "--alerts", tmp_path / "alerts.jsonl"]
    rng, written = random.Random(0), 0

    def write_up_to(end):
        nonlocal written
        with live.open("ab") as file:
            file.write(data[written:end])
        written = end

    for life in range(3):
        with Watch(tmp_path / "log", *options) as watch:
            write_up_to(written + 200_001)
            watch.wait_for(data.count(b"\n", 0, written))
            if life == 0:  # A state that has never stored a place in the file cannot know what it missed.
                watch.wait_for_checkpoints(watch.count("checkpoint_duration_seconds_count") + 1)
            for _ in range(rng.randint(2, 9)):
                write_up_to(written + rng.randint(1, 20_000))
                time.sleep(0.02)
        write_up_to(data.index(b"\n", written + 5000) + 1)
        live.rename(tmp_path / f"live.jsonl-2024010{life}")
    write_up_to(len(data))
    streampa("watch", *options, "--until-end", "--listen", "127.0.0.1:0")
    assert (tmp_path / "rows.csv").read_text() == (tmp_path / "expected.csv").read_text()
    assert (tmp_path / "alerts.jsonl").read_text() == (tmp_path / "expected.jsonl").read_text()
