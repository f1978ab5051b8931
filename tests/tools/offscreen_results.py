"""Golden tests without a swapchain: named images, labelled passes, and the first step that differs."""

import json
import os
import struct
from pathlib import Path

from exr import read_exr, write_exr
from support import BUILD, DIFF, GREY, RGBA, RUN, main, run, test, write_png

OFFSCREEN = BUILD / 'tests/offscreen'
R5G6B5, R8, R8G8_SNORM, B8G8R8A8_SRGB, A2B10G10R10, R16G16B16A16, R16G16_SINT = 4, 9, 17, 50, 64, 91, 82
R16G16B16A16_SFLOAT, R32_UINT, R32G32B32A32_SFLOAT, B10G11R11, E5B9G9R9, X8_D24, BC1 = 97, 98, 109, 122, 123, 125, 131


def upload(*images: tuple[str | bytes, int, int, int, int, bytes]) -> None:
    """Each is a name, a format, a width, a height, a number of layers and the texels."""
    words: list[str | bytes] = []
    for index, (name, format, width, height, layers, data) in enumerate(images):
        Path(f'{index}.bin').write_bytes(data)
        words += [name, *map(str, (format, width, height, layers)), f'{index}.bin']
    assert run(RUN, '--frames', 'new', '--images', '*', OFFSCREEN, 'upload', *words).stderr == ''


@test
def normalised_formats_become_pngs_with_their_depth_and_alpha() -> None:
    upload(('srgb', B8G8R8A8_SRGB, 2, 1, 1, bytes([1, 2, 3, 0, 5, 6, 7, 8])),
           ('deep', R16G16B16A16, 1, 1, 1, struct.pack('<4H', 1, 258, 65534, 40000)),
           ('ten', A2B10G10R10, 1, 1, 1, struct.pack('<I', 1 << 30 | 1023 << 20 | 512 << 10 | 1)),
           ('packed', R5G6B5, 1, 1, 1, struct.pack('<H', 31 << 11 | 1 << 5 | 16)),
           ('layers', R8, 2, 1, 3, bytes([1, 2, 3, 4, 5, 6])))
    write_png('golden/image-srgb-000001.png', [[(3, 2, 1, 0), (7, 6, 5, 8)]], RGBA)
    write_png('golden/image-deep-000001.png', [[(1, 258, 65534, 40000)]], RGBA, 16)
    write_png('golden/image-ten-000001.png', [[(64, 32800, 65535, 21845)]], RGBA, 16)
    write_png('golden/image-packed-000001.png', [[(255, 4, 132)]])
    write_png('golden/image-layers-000001.png', [[(1,), (2,)], [(3,), (4,)], [(5,), (6,)]], GREY)
    run(DIFF, 'golden', 'new')


@test
def other_formats_become_openexr_without_loss() -> None:
    ramp = [float(index % 23) * 1e30 - 2.0 ** -140 * (index % 23 == 0) for index in range(8 * 37 * 4)]
    floats = list(struct.unpack(f'<{len(ramp)}f', struct.pack(f'<{len(ramp)}f', *ramp)))
    upload(('float', R32G32B32A32_SFLOAT, 8, 37, 1, struct.pack(f'<{len(floats)}f', *floats)),
           ('half', R16G16B16A16_SFLOAT, 1, 1, 1, struct.pack('<4e', -2.5, 65504, 2 ** -24, float('inf'))),
           ('small', B10G11R11, 1, 1, 1, struct.pack('<I', (16 << 5 | 1) << 22 | 1 << 11 | 15 << 6)),
           ('shared', E5B9G9R9, 1, 1, 1, struct.pack('<I', 25 << 27 | 511 << 18 | 3 << 9 | 1)),
           ('snorm', R8G8_SNORM, 1, 1, 1, struct.pack('bb', -127, 127)),
           ('signed', R16G16_SINT, 1, 1, 1, struct.pack('<hh', -1, 300)),
           ('ids', R32_UINT, 2, 1, 1, struct.pack('<II', 2 ** 32 - 1, 2 ** 24 + 1)),
           ('blocks', BC1, 4, 4, 1, struct.pack('<II', 7, 9)))
    expected: dict[str, tuple[int, str, dict[str, list[float]]]] = {
        'float': (8, 'f', {name: floats[index::4] for index, name in enumerate('RGBA')}),
        'half': (1, 'e', {'R': [-2.5], 'G': [65504], 'B': [2 ** -24], 'A': [float('inf')]}),
        'small': (1, 'e', {'R': [1], 'G': [2 ** -20], 'B': [2.0625]}),
        'shared': (1, 'f', {'R': [2], 'G': [6], 'B': [1022]}),
        'snorm': (1, 'f', {'R': [-1], 'G': [1]}),
        'signed': (1, 'I', {'R': [2 ** 32 - 1], 'G': [300]}),
        'ids': (2, 'I', {'Y': [2 ** 32 - 1, 2 ** 24 + 1]}),
        'blocks': (1, 'I', {'R': [7], 'G': [9]}),
    }
    for name, (width, code, channels) in expected.items():
        assert read_exr(f'new/image-{name}-000001.exr') == (code, channels), name
        write_exr(f'golden/image-{name}-000001.exr', width, code, 0, **channels)
    run(DIFF, 'golden', 'new')
    assert os.path.getsize('new/image-float-000001.exr') < 2 * len(floats)  # so both ends have used zlib


@test
def neighbouring_depths_of_24_bits_stay_apart() -> None:
    steps = [*range(4), *range(2 ** 23 - 4, 2 ** 23 + 4), *range(2 ** 24 - 4, 2 ** 24)]
    upload(('z', X8_D24, 16, 1, 1, struct.pack('<16I', *steps)))
    assert [round(value * (2 ** 24 - 1)) for value in read_exr('new/image-z-000001.depth.exr')[1]['Y']] == steps


@test
def any_name_gives_one_file_in_the_folder() -> None:
    names = [b'../up', b'..\\up', b'a b\n\xff', '日本'.encode(), b'x' * 999]
    upload(*((name, R8, 1, 1, 1, b'\1') for name in names))
    assert sorted(os.listdir('new')) == [f'image-{name}.png' for name in (
        '.._up-000001', '.._up-000002', 'a_b__-000001', 'x' * 160 + '-000001', '日本-000001')]


@test
def an_image_is_written_after_each_command_buffer_that_writes_it() -> None:
    run(RUN, '--frames', 'new', '--images', 'res?lt, hdr', OFFSCREEN, 'steps')
    for frame in (1, 2):
        write_png(f'golden/image-result-{frame:06}.png',
                  [[(2 * frame * (1 + 4 * y + x), 0, 0, 7) for x in range(4)] for y in range(4)], RGBA)
        write_exr(f'golden/image-hdr-{frame:06}.exr', 4, R=[0, 1, 2, 3] * 4, G=sorted([0, 1, 2, 3] * 4),
                  B=[-300] * 16, A=[0.5] * 16)
    run(DIFF, 'golden', 'new')


@test
def passes_are_chosen_by_label_name_or_number() -> None:
    run(RUN, '--frames', 'new', '--passes', 'Light/sun,paint,count', '--only', '2', OFFSCREEN, 'steps')
    write_exr('golden/pass-Light_sun-000002.color0.resolve.exr', 4, R=[0, 1, 2, 3] * 4, G=sorted([0, 1, 2, 3] * 4),
              B=[-300] * 16, A=[0.5] * 16)
    write_exr('golden/pass-Light_sun-000002.depth.exr', 4, Y=[0.25] * 64)
    write_png('golden/pass-paint-000002.image0.png',
              [[(4 * (1 + 4 * y + x), 0, 0, 7) for x in range(4)] for y in range(4)], RGBA)
    write_png('golden/pass-count-000002.color0.png', [[(255, 0, 0, 0)] * 4] * 4, RGBA)
    run(DIFF, 'golden', 'new')
    run(RUN, '--frames', 'one', '--passes', 'step-9', OFFSCREEN, 'steps')
    run(DIFF, 'golden/pass-paint-000002.image0.png', 'one/pass-step-9-000001.image0.png')
    assert len(os.listdir('one')) == 1


@test
def a_name_or_number_that_was_not_written_fails_the_run() -> None:
    run(RUN, '--frames', 'new', '--images', 'result', '--steps', OFFSCREEN, 'steps')
    for options, words in [(['--images', 'result,reslut'], 'reslut: nothing'), (['--passes', 'off'], 'off: nothing'),
                           (['--images', 'result', '--only', '2-3'], 'number 3 was not')]:
        assert words in run(RUN, '--frames', 'new', *options, OFFSCREEN, 'steps', status=1).stderr
    assert 'no pass or dispatch' in run(RUN, '--frames', 'new', '--steps', OFFSCREEN, status=1).stderr
    assert all(name.endswith('.stale') for name in os.listdir('new'))
    assert '--frames' in run(RUN, '--steps', OFFSCREEN, status=125).stderr


@test
def the_first_step_that_differs_is_named() -> None:
    run(RUN, '--frames', 'golden', '--steps', '--threads', '1', OFFSCREEN, 'steps')
    run(RUN, '--frames', 'new', '--steps', OFFSCREEN, 'steps', '99')
    run(DIFF, 'golden', 'new')
    for faulty, words in [(1, 'dispatch "frame/seed": its buffer differs'),
                          (2, 'dispatch "frame/scale": its buffer "far" differs'),
                          (3, 'pass "frame/Light_sun": its color0.resolve "hdr" differs'),
                          (4, 'dispatch "frame/paint": its image0 "result" differs'),
                          (10, 'pass "frame/count": its buffer differs')]:
        run(RUN, '--frames', 'new', '--steps', OFFSCREEN, 'steps', str(faulty))
        result = json.loads(run(DIFF, '--json', '-', 'golden', 'new', status=1).stdout)['results'][0]
        assert result['first_step'] == faulty and result['message'].endswith(f'step-{faulty}, a {words}'), result


@test
def lists_of_steps_differ_in_all_but_names() -> None:
    first = '# Inlay steps 1\n1\tpass\tx\tcolor0 "a=b"=01\n'
    Path('a').write_text(first + '2\tdispatch\t\tbuffer=02\n')
    Path('b').write_text('# Inlay steps 1\n1\tpass\ty\tcolor0=01\n2\tdispatch\tz\tbuffer "c"=02\n')
    run(DIFF, 'a', 'b')
    for second, words in [('', 'b ends before it'), ('2\tpass\t\tbuffer=02\n', 'in a it is a dispatch'),
                          ('2\tdispatch\t\n', 'only in a does it change buffer'), ('2\tdisp', 'in a it is a'),
                          ('2\tdispatch\t\tbuffer=02\timage0=03\n', 'only in b does it change image0')]:
        Path('b').write_text(first + second)
        assert words in run(DIFF, 'a', 'b', status=1).stdout
    Path('b').write_text(first + '2\tdispatch\t\tunknown=?\n')
    assert 'unknown' in run(DIFF, 'b', 'b', status=1).stdout


@test
def freed_memory_and_waits_before_signals_do_no_harm() -> None:
    run(RUN, '--frames', 'new', '--images', '*', '--steps', OFFSCREEN, 'lifetimes')
    assert sorted(os.listdir('new')) == ['image-mips-000001.level1.png', 'image-mips-000001.png',
                                         'image-zeros-000001.png', 'inlay-steps.txt']
    write_png('level.png', [[(1, 0, 0, 0), (2, 0, 0, 0)], [(3, 0, 0, 0), (4, 0, 0, 0)]], RGBA)
    run(DIFF, 'level.png', 'new/image-mips-000001.level1.png')


main()
