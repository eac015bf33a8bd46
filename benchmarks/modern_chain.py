"""Write a blocks folder of full modern blocks: python -m benchmarks.modern_chain DATA FOLDER BLOCKS

Each block has the transactions of block 866,342, with inputs that spend earlier outputs at random. Addresses
that the block pays once are new in each copy. Block 0 pays what the real block spends.
"""

import json
import random
import struct
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from bitcoin.core import CBlock
from bitcoin.core.serialize import BytesSerializer, VarIntSerializer

from streampa_connectors.formats.bitcoin.raw import NO_HASH, double_hash

HEIGHT = 866_342
MAGIC, KEY = bytes.fromhex("f9beb4d9"), bytes.fromhex("1f8b08a1c3d2e4f5")
FILE_BYTES = 2**27
count, sized = VarIntSerializer.serialize, BytesSerializer.serialize


def varint(number: int) -> bytes:
    digits = [number & 127]
    while number > 127:
        number = (number >> 7) - 1
        digits.append(number & 127 | 128)
    return bytes(reversed(digits))


def undo_entry(height: int, amount: int, script: bytes) -> bytes:
    if len(script) == 25 and script.startswith(b"\x76\xa9"):
        packed = b"\0" + script[3:23]
    elif len(script) == 23 and script.startswith(b"\xa9"):
        packed = b"\1" + script[2:22]
    else:
        packed = varint(len(script) + 6) + script
    return varint(2 * height) + b"\0" * (height > 0) + varint(amount) + packed


class Chain:
    """Makes one block after another, each with its undo data."""

    def __init__(self, data: Path) -> None:
        self.block = CBlock.deserialize((data / f"{HEIGHT}.raw").read_bytes())
        spent = json.loads((data / f"{HEIGHT}.spent_utxos.json").read_text())
        self.funds = [
            (each["txout"]["value"], bytes.fromhex(each["txout"]["script_pubkey"])) for each in spent
        ]
        self.paid = Counter(bytes(out.scriptPubKey) for tx in self.block.vtx for out in tx.vout)
        self.witnesses = [tx.wit.serialize() if tx.has_witness() else b"" for tx in self.block.vtx]
        # Each unspent output's outpoint and undo entry
        self.unspent: list[tuple[bytes, bytes]] = []
        self.height, self.tip, self.rng = 0, NO_HASH, random.Random(0)

    def grow(self) -> tuple[bytes, bytes]:
        """The next block, and its undo data with the checksum."""
        lacking = max(1, 2 * len(self.funds) - len(self.unspent))
        mined = NO_HASH + b"\xff" * 4 + sized(b"\3" + self.height.to_bytes(3, "little")) + bytes(4)
        made, undo = [self.transaction([mined], self.funds[:lacking], b"")], []
        for tx, witness in zip(self.block.vtx[1:] if self.height else (), self.witnesses[1:], strict=False):
            coins = [self.take() for _ in tx.vin]
            undo.append(count(len(coins)) + b"".join(entry for _, entry in coins))
            inputs = [
                coin[0] + sized(old.scriptSig) + bytes(4) for coin, old in zip(coins, tx.vin, strict=True)
            ]
            outputs = [(out.nValue, self.renamed(bytes(out.scriptPubKey))) for out in tx.vout]
            made.append(self.transaction(inputs, outputs, witness))
        root = CBlock.build_merkle_tree_from_txids([txid for txid, _ in made])[-1]
        fields = struct.pack("<III", self.block.nTime + 600 * self.height, self.block.nBits, 0)
        header, data = struct.pack("<I", 2) + self.tip + root + fields, count(len(undo)) + b"".join(undo)
        checksum, self.tip, self.height = double_hash(self.tip + data), double_hash(header), self.height + 1
        return header + count(len(made)) + b"".join(whole for _, whole in made), data + checksum

    def take(self) -> tuple[bytes, bytes]:
        at = self.rng.randrange(len(self.unspent))
        self.unspent[at], self.unspent[-1] = self.unspent[-1], self.unspent[at]
        return self.unspent.pop()

    def renamed(self, script: bytes) -> bytes:
        is_new = self.paid[script] == 1 and len(script) >= 22
        return script[:8] + self.height.to_bytes(4) + script[12:] if is_new else script

    def transaction(
        self, inputs: list[bytes], outputs: list[tuple[int, bytes]], witness: bytes
    ) -> tuple[bytes, bytes]:
        """Its txid and its bytes."""
        paid = b"".join(struct.pack("<q", amount) + sized(script) for amount, script in outputs)
        version, body = (
            struct.pack("<I", 2),
            count(len(inputs)) + b"".join(inputs) + count(len(outputs)) + paid,
        )
        txid = double_hash(version + body + bytes(4))
        for number, (amount, script) in enumerate(outputs):
            if not script.startswith(b"\x6a"):
                self.unspent.append(
                    (txid + struct.pack("<I", number), undo_entry(self.height, amount, script))
                )
        return txid, version + b"\0\1" * bool(witness) + body + witness + bytes(4)


def write_folder(data: Path, folder: Path, blocks: int) -> None:
    chain, number, files = Chain(data), 0, {"blk": bytearray(), "rev": bytearray()}
    (folder / "xor.dat").write_bytes(KEY)
    for height in range(blocks + 1):
        block, undo = chain.grow()
        files["blk"] += MAGIC + struct.pack("<I", len(block)) + block
        files["rev"] += MAGIC + struct.pack("<I", len(undo) - 32) + undo if height else b""
        if len(files["blk"]) > FILE_BYTES or height == blocks:
            for kind, content in files.items():
                mask = np.frombuffer(KEY * (len(content) // 8 + 1), np.uint8, len(content))
                (np.frombuffer(bytes(content), np.uint8) ^ mask).tofile(folder / f"{kind}{number:05}.dat")
                content.clear()
            number += 1


if __name__ == "__main__":
    write_folder(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
