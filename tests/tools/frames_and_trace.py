"""INLAY_FRAMES and INLAY_TRACE, from outside a program."""

import json
import os
import subprocess
from decimal import Decimal
from pathlib import Path
from typing import Any

from support import CLIENT, DIFF, RUN, main, run, test, write_golden_frames

Event = dict[str, Any]


def read_spans() -> list[Event]:
    """Gives each span the `path` of names that it lies under, and checks that they nest."""
    events = json.loads(Path('t.json').read_bytes().decode(), parse_float=Decimal)
    # Perfetto's importer reports an error otherwise.
    assert events and all(each['args']['name'] for each in events if each['ph'] == 'M')
    spans = sorted((each for each in events if each['ph'] == 'X'), key=lambda each: (each['ts'], -each['dur']))
    assert {each['tid'] for each in spans} == {each['tid'] for each in events if each['name'] == 'thread_name'}
    stacks: dict[int, list[Event]] = {}
    for span in spans:
        stack = stacks.setdefault(span['tid'], [])
        span['end'] = span['ts'] + span['dur']
        while stack and stack[-1]['end'] <= span['ts']:
            stack.pop()
        assert not stack or span['end'] <= stack[-1]['end'], (span, stack[-1])
        stack.append(span)
        span['path'] = tuple(each['name'] for each in stack)
    return spans


@test
def frames_are_numbered_across_instances() -> None:
    write_golden_frames('golden', range(1, 5))
    assert run(RUN, CLIENT, '2', INLAY_FRAMES='new/folder').stderr == ''
    run(DIFF, 'golden', 'new/folder')
    assert len(os.listdir('new/folder')) == 4


@test
def frames_can_be_chosen() -> None:
    write_golden_frames('golden', [1, 3, 4, 6, 9, 12])
    run(RUN, '--frames', 'new', '--only', '3-4,1,6-/3', CLIENT, '6')
    run(DIFF, 'golden', 'new')


@test
def frames_of_an_earlier_run_cannot_pass() -> None:
    write_golden_frames('golden', [3, 4])
    write_golden_frames('new/process-2', [1])
    own = ['frame-1.png', 'image-logo-000001.png', 'inlay-steps.txt', 'notes.txt']
    short_runs: list[tuple[list[str | Path], int]] = [
        ([RUN, '--frames', 'new', '--only', '3,4', CLIENT, '1'], 1), ([RUN, '--frames', 'new', 'false'], 1),
        (['env', 'INLAY_FRAMES=new', 'INLAY_FRAMES_ONLY=3,4', RUN, CLIENT, '1'], 0)]
    for short_run, status in short_runs:
        run(RUN, '--frames', 'new', '--only', '3,4', CLIENT, '2')
        run(DIFF, 'golden', 'new')
        assert sorted(os.listdir('new')) == ['frame-000003.png', 'frame-000004.png', 'process-2']
        for name in own:
            Path('new', name).write_text('mine')
        run(*short_run, status=status)
        for name in own:
            assert Path('new', name).read_text() == 'mine'
            os.remove(f'new/{name}')
        assert 'new/frame-000003.png is missing' in run(DIFF, 'golden', 'new', status=1).stdout
        run(DIFF, 'golden/frame-000003.png', 'new/frame-000003.png.stale')
    assert os.listdir('new/process-2') == ['frame-000001.png.stale']


@test
def a_frame_that_was_asked_for_must_come() -> None:
    assert 'frame 3 was not' in run(RUN, '--frames', 'new', '--only', '1-9/2', CLIENT, '1', status=1).stderr
    assert run(RUN, '--frames', 'new', '--only', '1,2-', CLIENT, '1').stderr == ''
    assert 'no frame' in run(RUN, '--frames', 'new', CLIENT).stderr
    run(RUN, '--frames', 'new', '--strict', CLIENT, status=1)


@test
def processes_of_one_run_keep_their_frames_apart() -> None:
    for folder in ('golden', 'golden/process-2', 'golden/process-3', 'golden/process-4'):
        write_golden_frames(folder, range(1, 5))
    for _ in range(2):  # one process presents nothing, and takes no folder
        run(RUN, '--frames', 'new', 'sh', '-c', '"$0"; "$0" 2 & "$0" 2 & "$0" 2; wait; "$0" 2', CLIENT)
        run(DIFF, 'golden', 'new')


@test
def two_runs_cannot_share_a_folder() -> None:
    with subprocess.Popen([RUN, '--frames', 'new', 'sh', '-c', '"$0" 1 >&2; echo; cat', CLIENT], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as first:
        assert first.stdout and first.stdout.readline()
        assert 'another run' in run(RUN, '--frames', 'new', 'true', status=125).stderr
    assert sorted(os.listdir('new')) == ['frame-000001.png', 'frame-000002.png']


@test
def outputs_get_their_folders_and_replace_no_other_file() -> None:
    run(RUN, '--trace', 'a/b/t.json', CLIENT)
    run(RUN, CLIENT, '0', 'label', '65', INLAY_TRACE='c/t.json', INLAY_CHECK='true', INLAY_CHECK_LOG='d/log')
    assert all(os.path.getsize(name) > 100 for name in ('a/b/t.json', 'c/t.json', 'd/log'))
    Path('data.json').write_text('[1, 2]')
    assert 'data.json' in run(RUN, CLIENT, INLAY_TRACE='data.json').stderr
    run(RUN, '--trace', 'data.json', CLIENT, status=125)
    assert Path('data.json').read_text() == '[1, 2]'


@test
def an_output_that_cannot_be_written_gets_one_line() -> None:
    Path('file').touch()
    for name in ('INLAY_FRAMES', 'INLAY_TRACE'):
        lines = run('env', f'{name}=file/out', RUN, CLIENT, '2').stderr.splitlines()
        assert len(lines) == 1 and 'file/out' in lines[0] and 'Not a directory' in lines[0]


@test
def work_lies_under_its_labels_and_names() -> None:
    assert run(RUN, '--threads', '2', CLIENT, '1', INLAY_TRACE='t.json').stderr == ''
    spans = read_spans()
    paths = [each['path'] for each in spans]
    for path in [('commands', 'work', 'label', 'fill'), ('commands', 'work', 'label', 'fill', 'work'),
                 ('commands', 'work', 'label', 'target', 'marker'), ('commands', 'work', 'target'), ('done',),
                 ('submission', 'present')]:
        assert paths.count(path) == 2, path
    kinds = {each['name']: each['cat'] for each in spans}
    assert (kinds['commands'], kinds['fill'], kinds['target']) == ('submission', 'dispatch', 'pass')
    assert {each['name'].split('_')[0] for each in spans if each['cat'] == 'compile'} == \
        {'load LLVM', 'translate compute', 'generate compute'}


@test
def any_label_stays_text() -> None:
    odd = '"},{\\ \n\x01 %s é 日本 🙂'
    for label, shown in [(odd.encode(), odd), (b'\xff\xc0\xaf \xed\xa0\x80 \xe6\x97', '��� ��� ��'),
                         (('日' * 84 + 'a' + '日' * 1000).encode(), '日' * 84 + 'a��'), (b'\1' * 999, '\1' * 255)]:
        run(RUN, '--trace', 't.json', CLIENT, '0', label)
        assert {each['name'] for each in read_spans() if each['cat'] == 'label'} == {shown, 'marker'}


@test
def a_program_without_a_name_is_traced() -> None:
    run(RUN, 'bash', '-c', 'exec -a "" "$0"', CLIENT, INLAY_TRACE='t.json')
    assert read_spans()


@test
def processes_of_one_run_share_a_trace_and_the_next_run_replaces_it() -> None:
    run(RUN, '--trace', 't.json', 'sh', '-c', '"$0" 9 & "$0" 9; wait; "$0"', CLIENT)
    assert len({each['pid'] for each in read_spans()}) == 3
    run(RUN, CLIENT, INLAY_TRACE='t.json')
    assert len({each['pid'] for each in read_spans()}) == 1
    run(RUN, '--trace', 't.json', 'true')
    assert read_spans() == []


main()
