"""Take a blocks folder apart, and put it together again."""

import struct

import numpy as np

CHECKSUM_BYTES = 32


def xored(data, key):
    return (np.frombuffer(data, np.uint8) ^ np.resize(np.frombuffer(key, np.uint8), len(data))).tobytes()


def records_of(path):
    """Each block or undo record of a file with its frame, without the XOR."""
    key = path.with_name("xor.dat")
    data = xored(path.read_bytes(), key.read_bytes() if key.exists() else b"\0")
    found, place = [], 0
    while data.startswith(data[:4], place):
        size = 8 + struct.unpack_from("<I", data, place + 4)[0] + CHECKSUM_BYTES * path.name.startswith("rev")
        found.append(data[place : place + size])
        place += size
    return found


def taken_apart(folder):
    return {path.name: records_of(path) for path in sorted(folder.glob("[br]??0*.dat"))}


def put_together(folder, files):
    folder.mkdir(exist_ok=True)
    for path in folder.glob("*.dat"):
        path.unlink()
    for name, records in files.items():
        (folder / name).write_bytes(b"".join(records))
    return folder
