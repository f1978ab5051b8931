"""INLAY_FRAMES and INLAY_TRACE, from outside a program."""

import json
import os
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
