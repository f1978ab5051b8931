"""inlay-diff: kinds of PNG, tolerances, folders and bad input."""

import json
import os
import shutil
import struct
from pathlib import Path

from exr import write_exr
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
def a_share_of_the_pixels_may_differ() -> None:
    write_png('a.png', [[(0, 0, 0)] * 10] * 10)
    write_png('b.png', [[(0, 0, 0)] * 10] * 9 + [[(0, 0, 0)] * 3 + [(9, 9, 9)] * 7])
    run(DIFF, '-p', '7%', 'a.png', 'b.png')
    run(DIFF, '-p', '6.9%', 'a.png', 'b.png', status=1)
    run(DIFF, '-p', '7%', '--ignore', '0,0,10,1', 'a.png', 'b.png', status=1)  # of those that count


@test
def the_threshold_is_that_of_pixelmatch_7() -> None:
    write_png('a.png', [[(100, 100, 100)] * 4])
    write_png('b.png', [[(126, 126, 126), (127, 127, 127), (100, 100, 140), (100, 140, 100)]])
    assert '2 of 4' in run(DIFF, '--threshold', '0.1', 'a.png', 'b.png', status=1).stdout
    write_png('white.png', [[(255, 255, 255, 255)]], RGBA)
    write_png('clear.png', [[(255, 255, 255, 0)]], RGBA)
    for option in ('--threshold', '--flip'):
        run(DIFF, option, '0.5', 'white.png', 'clear.png', status=1)


def mean_flip(*arguments: str) -> float:
    return float(json.loads(run(DIFF, '--flip=1', '--json=-', *arguments).stdout)['results'][0]['mean_flip'])


@test
def flip_agrees_with_the_program_of_its_authors() -> None:
    rows = [[(x * 8, y * 10, 255 * (x // 4 % 2)) for x in range(32)] for y in range(24)]
    write_png('a.png', rows)
    write_png('moved.png', [row[1:] + row[:1] for row in rows])
    write_png('noisy.png', [[(red + 6 * ((x + y) % 2), green, blue) for x, (red, green, blue) in enumerate(row)]
                            for y, row in enumerate(rows)])
    write_png('black.png', [[(0, 0, 0)] * 32] * 24)
    for name, expected in [('a.png', 0), ('moved.png', 0.299573), ('noisy.png', 0.043353), ('black.png', 0.960302)]:
        assert abs(mean_flip('a.png', name) - expected) < 1e-5, name
    run(DIFF, '--flip=0.05', 'a.png', 'noisy.png')
    assert 'mean FLIP 0.' in run(DIFF, '--flip=0.05', 'a.png', 'moved.png', status=1).stdout
    run(DIFF, '--flip=0.05', '--tolerance=5', 'a.png', 'noisy.png', status=1)


@test
def masks_and_rectangles_leave_pixels_out() -> None:
    for name in ('x.png', 'sub/y.png'):
        write_png(f'old/{name}', BLACK)
        write_spotted(f'new/{name}')
    write_png('mask.png', [[(0, 255), (255, 255), (255, 0)], [(0, 0), (100, 255), (200, 255)]], GREY_ALPHA)
    run(DIFF, '--mask', 'mask.png', 'old', 'new')
    assert mean_flip('--mask', 'mask.png', 'old', 'new') == 0
    os.makedirs('masks/sub')
    shutil.copy('mask.png', 'masks/sub/y.png')
    assert run(DIFF, '--mask', 'masks', 'old', 'new', status=1).stdout.count('differ') == 1
    assert '1 of 5' in run(DIFF, '--ignore', '2,1,99,99', 'old/x.png', 'new/x.png', status=1).stdout
    run(DIFF, '--ignore', '2,1,1,1', '--ignore', '0,0,2,1', 'old', 'new')
    assert 'every pixel' in run(DIFF, '--ignore', '0,0,3,2', 'old', 'new', status=2).stderr
    write_png('small.png', BLACK[:1])
    assert 'small.png: a mask' in run(DIFF, '--mask', 'small.png', 'old', 'new', status=2).stderr


@test
def colour_under_zero_alpha_can_be_ignored() -> None:
    write_png('a.png', [[(1, 2, 3, 0), (0, 0, 0, 0)]], RGBA)
    write_png('b.png', [[(9, 9, 9, 0), (0, 0, 0, 0)]], RGBA)
    write_png('c.png', [[(9, 9, 9, 0), (0, 0, 0, 1)]], RGBA)
    run(DIFF, 'a.png', 'b.png', status=1)
    run(DIFF, '--ignore-transparent', 'a.png', 'b.png')
    assert '1 of 2' in run(DIFF, '--ignore-transparent', 'a.png', 'c.png', status=1).stdout


@test
def floats_and_integers_are_compared_exactly() -> None:
    nan, infinity = float('nan'), float('inf')
    write_exr('a/x.exr', 4, R=[nan, infinity, 0.0, 1000])
    write_exr('b/x.exr', 4, 'e', R=[-nan, infinity, -0.0, 1000])
    run(DIFF, 'a', 'b')
    write_exr('b/x.exr', 4, R=[nan, infinity, 0, 1000.0001])
    assert 'R was 1000 and is 1000.000122; see diff/x.exr.png' in run(DIFF, '--flip=1', 'a', 'b', status=1).stdout
    run(DIFF, '-t', '0.04', 'a', 'b')
    write_exr('b/x.exr', 4, R=[0, 1e38, nan, 1000])
    assert '3 of 4' in run(DIFF, '-t', '255', 'a', 'b', status=1).stdout
    write_exr('a/x.exr', 1, 'I', Y=[2 ** 32 - 1])
    write_exr('b/x.exr', 1, 'I', Y=[2 ** 32 - 2])
    assert 'largest error 1 ' in run(DIFF, 'a', 'b', status=1).stdout
    write_exr('b/x.exr', 1, Y=[0])
    assert 'holds floats' in run(DIFF, 'a', 'b', status=1).stdout


@test
def a_damaged_or_foreign_openexr_file_is_trouble() -> None:
    write_exr('good.exr', 2, R=[1, 2, 3, 4])
    good = Path('good.exr').read_bytes()
    for size in range(4, len(good), 7):
        Path('bad.exr').write_bytes(good[:size])
        assert 'bad.exr: the file is damaged' in run(DIFF, 'good.exr', 'bad.exr', status=2).stderr
    write_exr('bad.exr', 2, compression=4, R=[1, 2, 3, 4])
    assert 'only ZIP' in run(DIFF, 'good.exr', 'bad.exr', status=2).stderr
    write_exr('bad.exr', 2, R=[1, 2, 3, 4], Z=[0] * 4)
    assert 'channels' in run(DIFF, 'good.exr', 'bad.exr', status=2).stderr


@test
def updating_copies_what_differs_and_removes_nothing() -> None:
    write_png('new/sub/a.png', BLACK)
    write_png('new/b.png', BLACK)
    assert run(DIFF, '--update', 'golden', 'new').stdout == 'added golden/b.png\nadded golden/sub/a.png\n'
    write_spotted('new/b.png')
    assert run(DIFF, '--update', '-t9', 'golden', 'new').stdout == ''
    assert run(DIFF, '--update', 'golden', 'new').stdout == 'updated golden/b.png\n'
    run(DIFF, 'golden', 'new')
    os.remove('new/sub/a.png')
    assert 'remove that' in run(DIFF, '--update', 'golden', 'new', status=1).stdout
    Path('new/b.png').write_bytes(b'cut short')
    Path('new/c.png').write_bytes(b'cut short')
    run(DIFF, '--update', 'golden', 'new', status=2)
    write_spotted('spotted.png')
    run(DIFF, 'golden/b.png', 'spotted.png')
    assert sorted(map(str, Path('golden').rglob('*.*'))) == ['golden/b.png', 'golden/sub/a.png']
    run(DIFF, '--update', 'one.png', 'spotted.png')
    run(DIFF, 'one.png', 'spotted.png')


@test
def old_differences_go_and_other_files_stay() -> None:
    for name in ('x.png', 'sub/y.png', 'kept/z.png'):
        write_png(f'old/{name}', BLACK)
        write_spotted(f'new/{name}')
    run(DIFF, 'old', 'new', status=1)
    run(DIFF, 'old/x.png', 'new/x.png', status=1)
    shutil.copy('diff/x.png', 'diff/renamed.png')
    write_png('diff/kept/z.png', BLACK)
    shutil.rmtree('new/sub')
    run(DIFF, 'new', 'new')
    run(DIFF, 'old/x.png', 'old/x.png')
    assert sorted(map(str, Path().glob('diff*/**/*'))) == ['diff/kept', 'diff/kept/z.png', 'diff/renamed.png']
    assert not os.path.exists('diff.png')


@test
def wrong_options_are_trouble() -> None:
    write_png('a.png', BLACK)
    for option in ('-t256', '-tnan', '-t1%', '-p-1', '-p101%', '-p%', '--flip=2', '--threshold=x', '--ignore=1,2,3',
                   '--ignore=0,0,0,1', '--mask=absent', '--fast', 'a.png'):
        assert run(DIFF, option, 'a.png', 'a.png', status=2).stderr


main()
