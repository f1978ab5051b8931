"""Applications that run on Inlay under valgrind and gdb."""

import re

from support import BUILD, main, run, test

TRIANGLE = BUILD / 'tests/host/host_triangle'


@test
def memcheck_finds_nothing() -> None:
    run(TRIANGLE)  # so that the GLSL is compiled
    # The dynamic linker's strncmp reads whole words of a run path.
    with open('known', 'w') as file:
        file.write('{\nrun path\nMemcheck:Addr8\nfun:strncmp\nfun:is_dst\n}\n')
    run('valgrind', '--quiet', '--error-exitcode=9', '--suppressions=known', '--leak-check=full', TRIANGLE)


@test
def a_backtrace_passes_through_a_kernel_and_names_the_shader() -> None:
    commands = ['set breakpoint pending on', 'break general_sample_2d_baseline',
                'break common_sample_2d_format37_baseline', 'run', 'delete', 'set scheduler-locking on', 'stepi 20',
                'backtrace']
    log = run('gdb', '--batch', '--nx', *(f'--eval-command={each}' for each in commands), '--args', TRIANGLE,
              'sampling', INLAY_ISA='baseline', DEBUGINFOD_URLS='').stdout
    frames = ' '.join(re.findall(r'^#\d+ +(?:0x\w+ in )?(\S+)', log, re.MULTILINE))
    assert re.search(r'^\w+_sample_2d\w+ .*compute_[0-9a-f]{32} .*(queue_main|worker_main)', frames), log


main()
