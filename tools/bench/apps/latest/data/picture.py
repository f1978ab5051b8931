"""Compares a picture with a coarse reference: the mean colours of a 16 x 9 grid, and the amount of fine detail.

    picture.py PICTURE GRID            check
    picture.py --record PICTURE GRID   write the reference

Reads binary PPM, 8-bit RGB or RGBA PNG, and the XWD file that Xvfb keeps its screen in.
"""
import struct
import sys
import zlib

COLUMNS, ROWS = 16, 9
CELL_TOLERANCE = 12
DETAIL_RATIO = 1.35

Rows = list[list[bytes]]


def paeth(left: int, up: int, corner: int) -> int:
    guess = left + up - corner
    a, b, c = abs(guess - left), abs(guess - up), abs(guess - corner)
    return left if a <= b and a <= c else up if b <= c else corner


def read_png(data: bytes) -> Rows:
    width, height, depth, kind = struct.unpack(">IIBB", data[16:26])
    if depth != 8 or kind not in (2, 6):
        sys.exit("only 8-bit RGB and RGBA are read")
    size = 3 if kind == 2 else 4
    packed, at = [], 8
    while at < len(data):
        length, tag = struct.unpack(">I4s", data[at:at + 8])
        if tag == b"IDAT":
            packed.append(data[at + 8:at + 8 + length])
        at += length + 12
    raw = zlib.decompress(b"".join(packed))
    pitch = width * size + 1
    rows, above = [], bytearray(pitch - 1 + size)
    for start in range(0, height * pitch, pitch):
        method, row = raw[start], bytearray(size) + raw[start + 1:start + pitch]
        for i in range(size, len(row) if method else 0):
            left, up = row[i - size], above[i]
            guess = (left if method == 1 else up if method == 2 else (left + up) // 2 if method == 3
                     else paeth(left, up, above[i - size]))
            row[i] = (row[i] + guess) & 255
        rows.append([bytes(row[size + c::size]) for c in range(3)])
        above = row
    return rows


def read(path: str) -> Rows:
    """Returns rows, each a list of the red, green and blue values."""
    with open(path, "rb") as file:
        data = file.read()
    if data.startswith(b"\x89PNG"):
        return read_png(data)
    if data.startswith(b"P6"):
        width, height = map(int, data[:32].split()[1:3])
        pitch, size, order = width * 3, 3, (0, 1, 2)
    else:
        header = struct.unpack(">13I", data[:52])
        width, height, pitch, size, order = header[4], header[5], header[12], 4, (2, 1, 0)
    starts = range(len(data) - height * pitch, len(data), pitch)
    return [[data[start + c:start + width * size:size] for c in order] for start in starts]


def summarise(rows: Rows) -> tuple[float, list[list[int]]]:
    width, height = len(rows[0][0]), len(rows)
    cells = []
    for y in range(ROWS):
        band = rows[y * height // ROWS:(y + 1) * height // ROWS]
        for x in range(COLUMNS):
            left, right = x * width // COLUMNS, (x + 1) * width // COLUMNS
            count = len(band) * (right - left)
            cells.append([round(sum(sum(row[c][left:right]) for row in band) / count) for c in range(3)])
    greens = [row[1] for row in rows[::4]]
    detail = sum(abs(a - b) for row in greens for a, b in zip(row, row[1:])) / (len(greens) * width)
    return detail, cells


def main() -> None:
    detail, cells = summarise(read(sys.argv[-2]))
    if sys.argv[1] == "--record":
        with open(sys.argv[-1], "w") as file:
            print(f"{detail:.3f}", file=file)
            for y in range(ROWS):
                print(*(bytes(cell).hex() for cell in cells[y * COLUMNS:(y + 1) * COLUMNS]), file=file)
        return
    with open(sys.argv[-1]) as file:
        words = file.read().split()
    wanted_detail = float(words[0])
    errors = [max(abs(a - b) for a, b in zip(cell, bytes.fromhex(word))) for cell, word in zip(cells, words[1:])]
    worst = errors.index(max(errors))
    print(f"picture: the worst cell, ({worst % COLUMNS}, {worst // COLUMNS}), is off by {errors[worst]} of 255; "
          f"detail is {detail:.2f} against {wanted_detail:.2f}")
    if errors[worst] > CELL_TOLERANCE or not 1 / DETAIL_RATIO < detail / wanted_detail < DETAIL_RATIO:
        sys.exit(1)


if __name__ == "__main__":
    main()
