"""inlay-run: the environment that it sets up, statuses and signals."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

from support import BUILD, CLIENT, RUN, main, run, test

MODES: list[list[str]] = [[], ['--check'], ['--frames', 'new']]  # it becomes the program, or watches over it


@test
def the_program_sees_inlay_alone() -> None:
    result = run(RUN, '--', CLIENT, VK_DRIVER_FILES='other.json', VK_LOADER_DRIVERS_DISABLE='*')
    assert (result.stdout, result.stderr) == ('Inlay\nInlay\n', '')


@test
def options_become_settings_with_absolute_paths() -> None:
    Path('link').symlink_to(RUN)
    lines = run('./link', '--check', '--timeout', '2.5s', '--threads=3', '--frames', 'new/my frames', '--only', '2-',
                '--trace', 't.json', 'env').stdout.splitlines()
    here = os.getcwd()
    assert {'INLAY_CHECK=1', 'INLAY_TIMEOUT=2.5s', 'INLAY_THREADS=3', f'INLAY_FRAMES={here}/new/my frames',
            'INLAY_FRAMES_ONLY=2-', f'INLAY_TRACE={here}/t.json',
            f'VK_ICD_FILENAMES={BUILD}/icd/inlay_icd.json'} <= set(lines)


@test
def arguments_and_statuses_pass_through() -> None:
    Path('plain').touch()
    for mode in MODES:
        assert run(RUN, *mode, 'printf', '[%s]', '--help', 'a b', '').stdout == '[--help][a b][]'
        run(RUN, *mode, '--', 'sh', '-c', 'exit 42', status=42)
        run(RUN, *mode, '--', 'sh', '-c', 'kill -USR1 $$', status=-signal.SIGUSR1)
        assert './absent' in run(RUN, *mode, '--', './absent', status=127).stderr
        assert './plain' in run(RUN, *mode, '--', './plain', status=126).stderr


@test
def signals_reach_the_program() -> None:
    script = 'trap "exit 9" TERM; echo ready; while :; do sleep 0.01; done'
    for mode in MODES:
        for number, status in [(signal.SIGTERM, 9), (signal.SIGKILL, -signal.SIGKILL)]:
            with subprocess.Popen([RUN, *mode, 'sh', '-c', script], stdout=subprocess.PIPE,
                                  env=os.environ | {'TMPDIR': '.'}) as process:
                assert process.stdout and process.stdout.readline() == b'ready\n'
                process.send_signal(number)
                process.communicate(timeout=60)  # the pipe ends only once the program has
                assert process.returncode == status


@test
def a_report_fails_a_checked_run() -> None:
    report = 'cd /; echo fault >> "$INLAY_CHECK_LOG"; exit $0'
    assert 'reported' in run(RUN, '--check', 'sh', '-c', report, '0', status=1, TMPDIR='.').stderr
    run(RUN, '--check', 'sh', '-c', report, '5', status=5, TMPDIR='.')
    assert os.listdir() == []


@test
def a_run_that_was_not_checked_is_no_pass() -> None:
    assert 'nothing was checked' in run(RUN, '--check', 'true').stderr
    run(RUN, '--check', '--strict', 'env', '-u', 'INLAY_CHECK', CLIENT, status=1)
    assert run(RUN, '--check', '--strict', CLIENT).stderr == ''
    assert 'removed' in run(RUN, '--check', 'sh', '-c', 'rm inlay-check-*', status=1, TMPDIR='.').stderr

    shutil.copytree(BUILD / 'icd', 'icd', ignore=shutil.ignore_patterns('*.p'))
    os.mkdir('src')
    Path('src/llvm').symlink_to(BUILD / 'src/llvm')
    result = run(RUN, '--check', 'env', 'VK_DRIVER_FILES=icd/inlay_icd.json', CLIENT, status=1)
    assert 'unchecked: cannot validate' in result.stderr and result.stdout == 'Inlay\nInlay\n'


@test
def reports_also_reach_the_log_of_the_caller() -> None:
    Path('log').write_text('earlier\n')
    run(RUN, '--check', 'true', INLAY_CHECK_LOG='log')
    run(RUN, '--check', 'sh', '-c', 'echo fault >> "$INLAY_CHECK_LOG"', status=1, INLAY_CHECK_LOG='log')
    assert Path('log').read_text() == 'earlier\nfault\n'


@test
def check_mode_tells_a_faulty_shader_from_a_sound_one() -> None:
    assert run(RUN, '--check', '--timeout', '100', CLIENT).stderr == ''
    assert 'inlay: ' in run(RUN, '--check', CLIENT, '0', 'label', '65', status=1).stderr
    run(RUN, CLIENT, '0', 'label', '65')


@test
def a_wrong_option_is_named_and_nothing_runs() -> None:
    Path('file').touch()
    for option, value in [('--threads', '0'), ('--threads', '2x'), ('--timeout', '-1'), ('--timeout', 'nan'),
                          ('--only', '0'), ('--frames', 'file'), ('--trace', 'file/t.json'), ('--fast', '--fast')]:
        result = run(RUN, option, value, 'echo', 'ran', status=125)
        assert value in result.stderr and result.stdout == ''
    assert 'program' in run(RUN, '--', status=125).stderr


@test
def a_forgotten_value_or_option_harms_no_file() -> None:
    Path('script').write_text('#!/bin/sh\n')
    assert 'not a trace' in run(RUN, '--trace', './script', 'argument', status=125).stderr
    for option in ('--trace', '--frames'):
        assert f'{option} needs a value' in run(RUN, option, '--', 'true', status=125).stderr
    assert '--frames' in run(RUN, '--only', '3', 'true', status=125).stderr
    run(RUN, '--only', '3', 'true', INLAY_FRAMES='new')
    assert os.listdir() == ['script'] and Path('script').read_text() == '#!/bin/sh\n'


@test
def it_describes_itself() -> None:
    assert '--frames DIR' in run(RUN, '--help').stdout
    assert run(RUN, '--version').stdout.startswith('inlay-run 0.')


main()
