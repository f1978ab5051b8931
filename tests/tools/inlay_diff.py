"""inlay-diff: kinds of PNG, tolerances, folders and bad input."""

import os
import struct
from pathlib import Path

from support import DIFF, GREY, GREY_ALPHA, PALETTE, RGBA, main, run, test, write_png

LEVELS = [[(x * y + x) % 4 for x in range(11)] for y in range(9)]
BLACK = [[(0, 0, 0)] * 3] * 2


def write_spotted(path: str) -> None:
    write_png(path, [[(0, 0, 0), (0, 2, 0), (0, 0, 0)], [(0, 0, 0), (0, 0, 0), (1, 0, 9)]])


@test
def every_way_to_store_the_same_pixels_matches() -> None:
    write_png('rgb.png', [[(85 * level,) * 3 for level in row] for row in LEVELS])
    write_png('other.png', [[(85 * level,) * 3 for level in row] for row in LEVELS[:-1]] + [[(9, 9, 9)] * 11])
    palette = bytes(85 * (3 - index) for index in range(4) for _ in range(3))
    for laced in (False, True):
        write_png('grey2.png', [[(level,) for level in row] for row in LEVELS], GREY, 2, laced)
        write_png('grey16.png', [[(0x5555 * level,) for level in row] for row in LEVELS], GREY, 16, laced,
                  gAMA=struct.pack('>I', 100000))
        write_png('alpha.png', [[(85 * level, 255) for level in row] for row in LEVELS], GREY_ALPHA, 8, laced)
        write_png('palette.png', [[(3 - level,) for level in row] for row in LEVELS], PALETTE, 4, laced, PLTE=palette)
        write_png('rgba.png', [[(85 * level,) * 3 + (255,) for level in row] for row in LEVELS], RGBA, 8, laced)
        for name in ('grey2.png', 'grey16.png', 'alpha.png', 'palette.png', 'rgba.png'):
            result = run(DIFF, 'rgb.png', name)
            assert result.stdout + result.stderr == ''
            assert '11 of 99 pixels' in run(DIFF, 'other.png', name, status=1).stdout


@test
def alpha_and_the_low_byte_of_16_bits_count() -> None:
    write_png('rgb.png', [[(1, 2, 3)]])
    write_png('clear.png', [[(0,)]], PALETTE, PLTE=b'\1\2\3', tRNS=b'\xfa')
    write_png('keyed.png', [[(1, 2, 3)]], tRNS=struct.pack('>HHH', 1, 2, 3))
    write_png('deep.png', [[(0x101, 0x202, 0x304)]], bits=16)
    assert 'largest error 5 ' in run(DIFF, 'rgb.png', 'clear.png', status=1).stdout
    assert 'largest error 255 ' in run(DIFF, 'rgb.png', 'keyed.png', status=1).stdout
    assert 'largest error 0.00389' in run(DIFF, 'rgb.png', 'deep.png', status=1).stdout
    run(DIFF, '-t', '0.004', 'rgb.png', 'deep.png')


@test
def differences_are_counted_and_drawn() -> None:
    write_png('a.png', BLACK)
    write_spotted('b.png')
    assert run(DIFF, 'a.png', 'b.png', status=1).stdout == \
        'a.png b.png: 2 of 6 pixels differ, largest error 9 at (2, 1); see diff.png\n'
    write_png('expected.png', [[(0, 0, 0), (255, 2, 0), (0, 0, 0)], [(0, 0, 0), (0, 0, 0), (255, 9, 0)]])
    run(DIFF, 'diff.png', 'expected.png')
    assert '1 of 6' in run(DIFF, '--tolerance=8', 'a.png', 'b.png', '-o', 'out/marks.png', status=1).stdout
    assert Path('out/marks.png').exists()
    run(DIFF, '--tolerance=9', 'a.png', 'b.png')
    run(DIFF, '--pixels=1', 'a.png', 'b.png', status=1)
    run(DIFF, '--pixels=1', '--tolerance=2', 'a.png', 'b.png')


@test
def folders_are_compared_by_name() -> None:
    for name in ('same.png', 'sub/changed.PNG'):
        write_png(f'old/{name}', BLACK)
        write_png(f'new/{name}', BLACK)
    Path('new/notes.txt').touch()
    Path('new/._same.png').touch()
    assert run(DIFF, 'old', 'new/').stdout == ''
    write_spotted('new/sub/changed.PNG')
    write_png('old/gone/a.png', BLACK)
    write_png('new/extra.png', BLACK)
    for _ in range(2):  # the second run finds the first one's output among its input
        assert run(DIFF, 'old', 'new', '-o', 'new/diff', status=1).stdout.splitlines() == [
            'old/extra.png is missing, but there is new/extra.png',
            'new/gone/a.png is missing, but there is old/gone/a.png',
            'old/sub/changed.PNG new/sub/changed.PNG: 2 of 6 pixels differ, largest error 9 at (2, 1); '
            'see new/diff/sub/changed.PNG']
    assert os.listdir('new/diff/sub') == ['changed.PNG']


@test
def a_size_mismatch_names_both_files() -> None:
    write_png('a.png', BLACK)
    write_png('b.png', BLACK[:1])
    assert run(DIFF, 'a.png', 'b.png', status=1).stdout == 'a.png is 3x2, but b.png is 3x1\n'


@test
def an_unreadable_input_is_named() -> None:
    write_png('good.png', BLACK)
    good = Path('good.png').read_bytes()
    for content in (b'', b'version https://git-lfs', good[:20], good[:-13], good[:-20] + b'\xff' + good[-19:]):
        Path('bad.png').write_bytes(content)
        assert 'bad.png: ' in run(DIFF, 'good.png', 'bad.png', status=2).stderr
    os.mkdir('empty')
    assert 'absent.png: ' in run(DIFF, 'absent.png', 'good.png', status=2).stderr
    assert 'absent: ' in run(DIFF, 'empty', 'absent', status=2).stderr
    assert 'good.png: ' in run(DIFF, 'empty', 'good.png', status=2).stderr
    assert 'empty: ' in run(DIFF, 'empty', 'empty', status=2).stderr


@test
def an_input_is_never_overwritten() -> None:
    write_png('a/x.png', BLACK)
    write_spotted('diff/x.png')
    before = Path('diff/x.png').read_bytes()
    run(DIFF, 'a', 'diff', status=2)
    run(DIFF, 'a/x.png', 'diff/x.png', '-o', './diff/x.png', status=2)
    assert Path('diff/x.png').read_bytes() == before


@test
def wrong_options_are_trouble() -> None:
    write_png('a.png', BLACK)
    for option in ('-t256', '-tnan', '-t1%', '-p-1', '--fast', 'a.png'):
        assert run(DIFF, option, 'a.png', 'a.png', status=2).stderr


main()
