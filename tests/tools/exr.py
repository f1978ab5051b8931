"""OpenEXR for the tests, independent of the driver's writer and of inlay-diff's reader."""

import struct
import zlib
from itertools import accumulate
from pathlib import Path
from typing import Sequence

CODES = 'Ief'  # of struct, for OpenEXR's three types
Channels = dict[str, list[float]]  # each row after row


def write_exr(path: str, width: int, code: str = 'f', compression: int = 0, **channels: Sequence[float]) -> None:
    """Every block is stored as it is, whatever `compression` claims."""
    names = sorted(channels)
    height = len(channels[names[0]]) // width
    listing = b''.join(name.encode() + struct.pack('<xiiii', CODES.index(code), 0, 1, 1) for name in names) + b'\0'
    data = struct.pack('<II', 20000630, 2)
    for name, value in [(b'channels\0chlist', listing), (b'compression\0compression', bytes([compression])),
                        (b'dataWindow\0box2i', struct.pack('<iiii', -2, 5, width - 3, height + 4))]:
        data += name + struct.pack('<xI', len(value)) + value
    lines = [b''.join(struct.pack(f'<{width}{code}', *channels[name][y * width:][:width]) for name in names)
             for y in range(height)]
    blocks = [struct.pack('<iI', y + 5, len(line)) + line for y, line in enumerate(lines)]
    offsets = accumulate((len(block) for block in blocks[:-1]), initial=len(data) + 1 + 8 * height)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(data + struct.pack(f'<x{height}Q', *offsets) + b''.join(blocks))


def unzip(block: bytes) -> bytes:
    values = bytes(value % 256 for value in accumulate(zlib.decompress(block), lambda last, step: last + step - 128))
    return bytes(byte for pair in zip(values, values[len(values) // 2:]) for byte in pair)


def read_exr(path: str) -> tuple[str, Channels]:
    """Of a file with ZIP compression and one type. Gives the code of that too."""
    data = Path(path).read_bytes()
    rest, attributes = data[8:], {}
    while rest[0]:
        name, _, rest = rest.split(b'\0', 2)
        size = int.from_bytes(rest[:4], 'little')
        attributes[name], rest = rest[4:4 + size], rest[4 + size:]
    assert attributes[b'compression'] == b'\3'
    code = CODES[attributes[b'channels'][2]]
    channels: Channels = {chr(letter): [] for letter in attributes[b'channels'][:-1:18]}
    width, height = (last + 1 for last in struct.unpack('<8xii', attributes[b'dataWindow']))
    for offset in struct.unpack_from(f'<{(height + 15) // 16}Q', rest, 1):
        top, size = struct.unpack_from('<iI', data, offset)
        block, count = data[offset + 8:][:size], min(16, height - top) * len(channels)
        layout = f'<{count * width}{code}'
        values = struct.unpack(layout, unzip(block) if size < struct.calcsize(layout) else block)
        for index, channel in enumerate([*channels.values()] * min(16, height - top)):
            channel += values[index * width:][:width]
    return code, channels
