"""For tests that run programs. Each function marked @test runs in an empty folder; BUILD names the build folder."""

import os
import struct
import subprocess
import sys
import tempfile
import traceback
import zlib
from pathlib import Path
from typing import Callable, Sequence

ROOT = Path(__file__).resolve().parents[2]
BUILD = (ROOT / os.environ.get('BUILD', 'build')).resolve()
RUN, DIFF, CLIENT = BUILD / 'tools/inlay-run', BUILD / 'tools/inlay-diff', BUILD / 'tests/client'

GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
ADAM7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]
Pixels = Sequence[Sequence[Sequence[int]]]  # rows of pixels of channels

tests: list[Callable[[], None]] = []
test = tests.append


def run(*command: str | bytes | Path, status: int = 0, **variables: str) -> subprocess.CompletedProcess[str]:
    result = subprocess.run(command, env=os.environ | variables, capture_output=True, errors='replace')
    assert result.returncode == status, f'{command} exited with {result.returncode}:\n{result.stdout}{result.stderr}'
    return result


def write_png(path: str, pixels: Pixels, color: int = RGB, bits: int = 8, interlaced: bool = False,
              **chunks: bytes) -> None:
    """Independent of libpng, and of the driver's writer."""
    data = b''
    for left, top, across, down in ADAM7 if interlaced else [(0, 0, 1, 1)]:
        for row in pixels[top::down]:
            digits = ''.join(f'{value:0{bits}b}' for pixel in row[left::across] for value in pixel)
            if digits:
                digits += '0' * (-len(digits) % 8)
                data += b'\0' + int(digits, 2).to_bytes(len(digits) // 8, 'big')
    header = struct.pack('>IIBBBBB', len(pixels[0]), len(pixels), bits, color, 0, 0, interlaced)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, 'wb') as file:
        file.write(b'\x89PNG\r\n\x1a\n')
        for name, body in {'IHDR': header, **chunks, 'IDAT': zlib.compress(data), 'IEND': b''}.items():
            named = name.encode() + body
            file.write(struct.pack('>I', len(body)) + named + struct.pack('>I', zlib.crc32(named)))


def write_golden_frames(folder: str, numbers: Sequence[int]) -> None:
    """What client.c presents."""
    for number in numbers:
        rows = [[((x * 3 + number * 40) % 256, (y * 5 + number) % 256, x ^ y) for x in range(40)] for y in range(30)]
        write_png(f'{folder}/frame-{number:06}.png', rows)


def main() -> None:
    """Reports in TAP."""
    for name in [name for name in os.environ if name.startswith(('INLAY_', 'VK_'))]:
        del os.environ[name]
    os.environ.update(INLAY_CACHE='off', VK_LOADER_LAYERS_DISABLE='~implicit~')
    print(f'1..{len(tests)}')
    failed = False
    for number, function in enumerate(tests, 1):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            try:
                function()
                print(f'ok {number} - {function.__name__}')
            except Exception:
                traceback.print_exc()
                print(f'not ok {number} - {function.__name__}')
                failed = True
    sys.exit(failed)
