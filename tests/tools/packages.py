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
           'zlib': 'Mark Adler', 'Zstandard': 'BSD', 'libpng': 'PNG', 'Apache-2.0': 'TERMS AND CONDITIONS'}


def expect_to_render(prefix: Path) -> None:
    write_golden_frames('golden', [1, 2])
    shutil.rmtree('new', ignore_errors=True)
    log = run(prefix / 'bin/inlay-run', '--check', '--frames', 'new', CLIENT, '1', LD_DEBUG='libs').stderr
    run(prefix / 'bin/inlay-diff', 'golden', 'new')
    # The helper has the other two libraries, or else it would be said.
    loaded = {Path(name).resolve() for name in re.findall(r'calling init: (.*(?:inlay|LLVM)[^/\n]*)$', log, re.M)}
    assert loaded == {*prefix.resolve().rglob('inlay/libvulkan_inlay.so')} and 'inlay: ' not in log, log


def expect_to_need_only_an_old_glibc(prefix: Path) -> None:
    files = [path for path in prefix.rglob('*') if path.is_file() and path.read_bytes().startswith(b'\x7fELF')]
    assert len(files) == 6 and all(path.parent.name in ('bin', 'inlay') for path in files), files
    listing = run('objdump', '--private-headers', *files).stdout
    libraries = {*re.findall(r'NEEDED +(\S+)', listing)}
    assert libraries <= {'libc.so.6', 'libm.so.6', 'libdl.so.2', 'libpthread.so.0', 'ld-linux-x86-64.so.2'}, libraries
    versions = re.findall(r'^ +0x\w+ 0x\w+ \d+ (\S+)$', listing, re.MULTILINE)
    assert versions and all(re.fullmatch(r'GLIBC_2\.(1?\d|2[0-8])(\.\d+)?', each) for each in versions), versions


@test
def the_loader_finds_an_installation_under_destdir() -> None:
    run('meson', 'install', '-C', BUILD, '--no-rebuild', DESTDIR=os.path.abspath('staged'))
    prefix = next(Path('staged').rglob('bin')).parent.resolve()
    assert run(CLIENT, XDG_DATA_DIRS=f'{prefix}/share', VK_LOADER_DRIVERS_SELECT='inlay*').stdout.startswith('Inlay')
    expect_to_render(prefix)
    generator = next(prefix.rglob('libinlay_codegen.so'))
    for size, cause in ((1 << 20, 'ended while it loaded'), (9, 'too short'), (0, 'not beside')):
        os.truncate(generator, size)
        if size == 0:
            generator.unlink()
        log = run(prefix / 'bin/inlay-run', CLIENT, status=1).stderr
        assert cause in log and 'vkCreateComputePipelines' in log, log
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
        expect_to_need_only_an_old_glibc(prefix)
        for name, words in NOTICES.items():
            assert words in (prefix / 'share/doc/inlay/notices' / name).read_text(), name
    assert 'MIT' in Path('deb root/usr/share/doc/inlay/copyright').read_text()
    depends = run('dpkg-deb', '--field', deb, 'Depends').stdout
    assert re.fullmatch(r'libvulkan1, libc6 \(>= 2\.2[0-8]\)\n', depends), depends
    if shutil.which('lintian'):
        run('lintian', '--fail-on=error', deb)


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
