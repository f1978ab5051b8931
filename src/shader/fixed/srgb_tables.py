"""Writes the tables for sRGB, so that no result depends on the libm found at run time."""

import struct
import sys
from decimal import Decimal
from pathlib import Path


def to_float32(value: float) -> float:
    return float(struct.unpack('f', struct.pack('f', value))[0])


def linear(code: int) -> float:
    value = Decimal(code) / 255
    if value <= Decimal('0.04045'):
        return to_float32(float(value / Decimal('12.92')))
    return to_float32(float(((value + Decimal('0.055')) / Decimal('1.055')) ** Decimal('2.4')))


def main() -> None:
    values = [linear(code) for code in range(256)]
    floats = ', '.join(f'{value.hex()}F' for value in values)
    shorts = ', '.join(str(round(to_float32(value * 65535)) - 32768) for value in values)
    powers = (255 * Decimal('1.055') * Decimal(2) ** ((i - 15) / Decimal('2.4')) for i in range(16))
    octaves = ', '.join(f'{to_float32(float(power)).hex()}F' for power in powers)
    Path(sys.argv[1]).write_text(
        '#include <stdint.h>\n'
        f'_Alignas(64) const float srgb_octaves[16] = {{{octaves}}};\n'
        f'_Alignas(64) const float srgb_to_linear[256] = {{{floats}}};\n'
        f'_Alignas(64) const int16_t srgb_to_linear16[256] = {{{shorts}}};\n')


if __name__ == '__main__':
    main()
