"""meson install and tools/package: what they make runs elsewhere, by itself."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

from support import BUILD, CLIENT, ROOT, main, run, test, write_golden_frames

NOTICES = {'LLVM': 'LLVM Exceptions', 'Unicode': 'Unicode, Inc.', 'libstdc++': 'RUNTIME LIBRARY EXCEPTION',
           'xxHash': 'Yann Collet', 'SPIRV-Tools': 'Apache', 'SPIRV-Headers': 'Khronos', 'Vulkan-Headers': 'Khronos',
           'Apache-2.0': 'TERMS AND CONDITIONS'}


def expect_to_render(prefix: Path) -> None:
    write_golden_frames('golden', [1, 2])
    shutil.rmtree('new', ignore_errors=True)
    log = run(prefix / 'bin/inlay-run', '--check', '--frames', 'new', CLIENT, '1', LD_DEBUG='libs').stderr
    run(prefix / 'bin/inlay-diff', 'golden', 'new')
    loaded = {Path(name).resolve() for name in re.findall(r'calling init: (.*(?:inlay|LLVM)[^/\n]*)$', log, re.M)}
    assert loaded == {*prefix.resolve().rglob('*.so')}, loaded


@test
def the_loader_finds_an_installation_under_destdir() -> None:
    run('meson', 'install', '-C', BUILD, '--no-rebuild', DESTDIR=os.path.abspath('staged'))
    prefix = next(Path('staged').rglob('bin')).parent.resolve()
    assert run(CLIENT, XDG_DATA_DIRS=f'{prefix}/share', VK_LOADER_DRIVERS_SELECT='inlay*').stdout.startswith('Inlay')
    expect_to_render(prefix)
    for manual in (prefix / 'share/doc/inlay').glob('*.md'):
        for link in re.findall(r'\]\(([^)#]+)', manual.read_text()):
            assert manual.with_name(link).exists(), (manual.name, link)
    for tool in ('inlay-run', 'inlay-diff'):
        page = (prefix / f'share/man/man1/{tool}.1').read_text().replace('\\-', '-')
        assert all(option in page for option in re.findall(r'--\w+', run(prefix / 'bin' / tool, '--help').stdout))


def both_packages_render_from_a_path_with_a_space() -> None:
    tarball, deb = run(sys.executable, ROOT / 'tools/package', '--no-build', '--level=1', 'out').stdout.splitlines()
    os.mkdir('some where')
    run('tar', '-xf', tarball, '-C', 'some where')
    run('dpkg-deb', '--extract', deb, 'deb root')
    for prefix in (next(Path('some where').iterdir()), Path('deb root/usr')):
        expect_to_render(prefix)
        for name, words in NOTICES.items():
            assert words in (prefix / 'share/doc/inlay/notices' / name).read_text(), name
    assert 'MIT' in Path('deb root/usr/share/doc/inlay/copyright').read_text()
    depends = run('dpkg-deb', '--field', deb, 'Depends').stdout
    assert all(name in depends for name in ('libvulkan1', 'libc6', 'libpng', 'zlib1g'))
    assert not re.search('llvm|xcb|wayland', depends)


def the_source_archive_configures_by_itself() -> None:
    run('meson', 'dist', '-C', BUILD, '--no-tests', '--allow-dirty', '--formats=gztar')
    run('tar', '-xf', max(BUILD.glob('meson-dist/*.tar.gz'), key=os.path.getmtime), '--strip-components=1')
    options = json.loads(run('meson', 'introspect', '--buildoptions', BUILD).stdout)
    khronos = next(each['value'] for each in options if each['name'] == 'khronos')
    run('meson', 'setup', 'build', f'-Dkhronos={khronos and ROOT / khronos}')  # in place of tools/setup
    run('ninja', '-C', 'build', '-n', 'all')  # finds every source


if (ROOT / '.git').exists():
    test(the_source_archive_configures_by_itself)
# Packing takes the notices from Debian's packages.
if shutil.which('dpkg-query'):
    test(both_packages_render_from_a_path_with_a_space)
main()
