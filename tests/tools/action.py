"""tools/action, called as action.yml has a runner call it."""

import os
import re
import shutil
from pathlib import Path

from support import BUILD, CLIENT, ROOT, main, run, test

ACTION = (ROOT / 'action.yml').read_text()


def read_pairs(path: str) -> dict[str, str]:
    return dict(line.split('=', 1) for line in Path(path).read_text().splitlines())


def run_job(status: int = 0, **variables: str) -> tuple[dict[str, str], dict[str, str], str]:
    """Gives the outputs, the variables of later steps, and the log."""
    files = {f'GITHUB_{name}': os.path.abspath(name) for name in ('OUTPUT', 'ENV', 'PATH')}
    for name in files.values():
        Path(name).write_text('')
    script = ' && '.join(re.findall(r"run: '(.*)'", ACTION))
    runner = {'GITHUB_ACTION_PATH': str(ROOT), 'RUNNER_TEMP': os.path.abspath('runner temp'), 'BUILD': str(BUILD)}
    result = run('bash', '-c', script, status=status, **runner | files | variables)
    path = ':'.join([*Path('PATH').read_text().splitlines(), os.environ['PATH']])
    return read_pairs('OUTPUT'), read_pairs('ENV') | {'PATH': path}, result.stdout + result.stderr


def compiles(variables: dict[str, str]) -> bool:
    assert run('sh', '-c', 'INLAY_TRACE=t.json "$0" && inlay-diff --version', CLIENT, status=0,
               **variables).stdout.startswith('Inlay')
    return 'translate compute' in Path('t.json').read_text()


@test
def a_second_job_neither_builds_nor_compiles() -> None:
    outputs, variables, _ = run_job()
    assert set(re.findall(r'steps\.plan\.outputs\.(\w+)', ACTION)) == set(outputs)
    assert variables['VK_DRIVER_FILES'].startswith(outputs['prefix']) and variables['INLAY_CACHE'] == outputs['shaders']
    assert compiles(variables)

    # A new machine, to which the caches come back with looser permissions.
    os.rename('runner temp', 'cache')
    for name in ('prefix', 'shaders'):
        shutil.copytree(outputs[name].replace('runner temp', 'cache'), outputs[name])
    run('chmod', '-R', 'g+w', outputs['shaders'])
    again, variables, log = run_job(BUILD='/dev/null/build')
    assert again == outputs and 'ninja' not in log and not compiles(variables)

    run('tar', '-cf', 'inlay.tar', '-C', Path(outputs['prefix']).parent, 'prefix')
    packed, variables, log = run_job(PACKAGE='inlay.tar', BUILD='/dev/null/build')
    assert packed['key'] != outputs['key'] and not compiles(variables)


@test
def the_key_follows_the_sources_wherever_they_lie() -> None:
    def key(root: Path) -> str:
        run(root / 'tools/action', 'plan', RUNNER_TEMP='.', GITHUB_OUTPUT='output')
        return read_pairs('output')['key']

    for name in ('icd', 'include', 'src', 'tools'):
        shutil.copytree(ROOT / name, f'copy/{name}')
    for name in ('meson.build', 'meson_options.txt'):
        shutil.copy(ROOT / name, 'copy')
    assert key(Path('copy')) == key(ROOT)
    Path('copy/include/base.h').write_text('')
    assert key(Path('copy')) != key(ROOT)


@test
def a_wrong_package_fails_the_job() -> None:
    Path('text').write_text('not a tarball')
    os.mkdir('other')
    run('tar', '-cf', 'other.tar', 'other')
    for package in ('absent', 'text', 'other.tar'):
        _, variables, log = run_job(status=1, PACKAGE=package)
        assert re.search(f'::error.*{package}', log) and 'VK_DRIVER_FILES' not in variables


main()
