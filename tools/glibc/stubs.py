"""Makes libraries to link against in FOLDER, which offer this system's C library as glibc 2.28 had it.

usage: stubs.py FOLDER COMPILER...

Each symbol has the newest of its versions that 2.28 knows, and lies in the library that held it before 2.34 merged
them. A symbol without such a version keeps its own, so that the link succeeds on any system; additions.c defines
those that Inlay needs, and tests/tools/packages.py finds any that it lacks.
"""
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

FLOOR = (2, 28)
FOLDER, COMPILER = Path(sys.argv[1]), sys.argv[2:]
# A function that moved to libc has a version of the release that moved it. Others that moved are not used.
MOVES = {(2, 32), (2, 34)}
FORMER_HOMES = {'libpthread.so.0': r'_*pthread_|sem_', 'libdl.so.2': r'dl', 'librt.so.1': r'shm_|timer_'}

Version = tuple[int, ...]


class Symbol(NamedTuple):
    version: Version
    name: str
    size: int  # 0 for a function


def system_file(name: str) -> str:
    return subprocess.check_output([*COMPILER, f'-print-file-name={name}'], text=True).strip()


def read_symbols(library: str) -> dict[str, list[Symbol]]:
    listing = subprocess.check_output(['readelf', '--dyn-syms', '--wide', system_file(library)], text=True)
    symbols = defaultdict(list)
    row = r'(\w+) (FUNC|IFUNC|OBJECT) +\w+ +\w+ +\d+ (\w+)@@?GLIBC_([\d.]+)$'
    for size, kind, name, version in re.findall(row, listing, re.MULTILINE):
        symbols[name].append(Symbol(tuple(map(int, version.split('.'))), name, int(size, 0) if kind == 'OBJECT' else 0))
    # One without a default version is only for old programs: new ones get pthread_atfork from libc_nonshared.a.
    return {name: symbols[name] for name in re.findall(r'(\w+)@@GLIBC', listing) if name in symbols}


def choose(versions: list[Symbol]) -> Symbol:
    return max([each for each in versions if each.version <= FLOOR] or versions)


def home_of(versions: list[Symbol], library: str) -> str:
    if min(versions).version > FLOOR or not MOVES & {each.version for each in versions}:
        return library
    return next((home for home, names in FORMER_HOMES.items() if re.match(names, versions[0].name)), library)


def write_stub(library: str, symbols: list[Symbol]) -> None:
    source, script = FOLDER / f'{library}.s', FOLDER / f'{library}.map'
    source.write_text(''.join(
        f'{".bss" if size else ".text"}\n.balign 8\n.globl {name}\n.type {name}, %{"object" if size else "function"}\n'
        f'.size {name}, {size}\n{name}: .zero {size or 8}\n' for _, name, size in symbols))
    script.write_text(''.join(
        f'GLIBC_{".".join(map(str, version))} {{ {"".join(f"{s.name}; " for s in symbols if s.version == version)}}};\n'
        for version in sorted({each.version for each in symbols})))
    subprocess.run([*COMPILER, '-shared', '-nostdlib', '-Wl,-z,noexecstack', f'-Wl,-soname={library}',
                    f'-Wl,--version-script={script}', source, '-o', FOLDER / library], check=True)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    stubs = defaultdict(list)
    for library in ('libc.so.6', 'libm.so.6'):
        for versions in read_symbols(library).values():
            stubs[home_of(versions, library)].append(choose(versions))
    for library, symbols in stubs.items():
        write_stub(library, symbols)

    # As the system's own script for -lc, which also names the static part and the dynamic linker.
    others = re.findall(r'/\S+', Path(system_file('libc.so')).read_text().partition('GROUP')[2])
    needed = [FOLDER / home for home in FORMER_HOMES] + [path for path in others if '/ld-' in path]
    (FOLDER / 'libc.so').write_text('GROUP("{}" "{}" AS_NEEDED({}))\n'.format(
        FOLDER / 'libc.so.6', system_file('libc_nonshared.a'), ' '.join(f'"{path}"' for path in needed)))
    (FOLDER / 'libm.so').write_text(f'INPUT("{FOLDER / "libm.so.6"}")\n')


if __name__ == '__main__':
    main()
