"""inlay-diff: JSON, JUnit and HTML."""

import base64
import json
import os
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

from exr import write_exr
from support import DIFF, RGBA, main, run, test, write_png

REPORTS = ['--json', 'out/r.json', '--junit', 'out/r.xml', '--html', 'out/r.html']


class Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.elements: list[tuple[str, dict[str, str | None]]] = []
        self.texts: list[str] = []
        self.feed(Path('out/r.html').read_bytes().decode())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data: str) -> None:
        self.texts.append(data)


@test
def every_verdict_is_in_every_report() -> None:
    for name in ('golden/changed', 'golden/gone', 'golden/same', 'golden/broken', 'new/extra', 'new/same'):
        write_png(f'{name}.png', [[(0, 0, 0), (1, 2, 3)]])
    write_png('new/changed.png', [[(0, 0, 0), (1, 2, 8)]])
    Path('new/broken.png').touch()
    run(DIFF, *REPORTS, 'golden', 'new', status=2)
    verdicts = {'broken.png': 'trouble', 'changed.png': 'different', 'extra.png': 'new', 'gone.png': 'missing',
                'same.png': 'match'}

    report = json.loads(Path('out/r.json').read_text())
    assert {each['name']: each['verdict'] for each in report['results']} == verdicts and not report['passed']
    assert report['counts'] == dict.fromkeys(verdicts.values(), 1) | {'updated': 0}
    assert report['results'][1].items() >= {
        'golden': 'golden/changed.png', 'new': 'new/changed.png', 'difference': 'diff/changed.png',
        'compared_pixels': 2, 'differing_pixels': 1, 'largest_error': 5, 'largest_error_at': [1, 0]}.items()

    suite = ElementTree.parse('out/r.xml').getroot()[0]
    assert suite.attrib == {'name': 'inlay-diff', 'tests': '5', 'failures': '3', 'errors': '1'}
    assert {case.get('name'): case[0].get('type') if len(case) else 'match' for case in suite} == verdicts
    assert {*verdicts, *(f'1 {verdict}' for verdict in verdicts.values())} <= set(Page().texts)


@test
def the_page_holds_its_pictures() -> None:
    write_png('a.png', [[(1, 2, 3, 4), (0, 0, 0, 255), (9, 9, 9, 255)]], RGBA)
    write_png('b.png', [[(1, 2, 3, 4), (7, 0, 0, 255), (200, 9, 9, 255)]], RGBA)
    run(DIFF, *REPORTS, '--ignore', '2,0,1,1', 'a.png', 'b.png', status=1)
    sources = [value for _, attributes in Page().elements for name, value in attributes.items()
               if name in ('src', 'href') and value]
    assert len(sources) == 3
    for source, original in zip(sources, ('a.png', 'b.png', 'diff.png')):
        Path('shown.png').write_bytes(base64.b64decode(source.removeprefix('data:image/png;base64,'), validate=True))
        run(DIFF, '-o', 'other.png', original, 'shown.png')


@test
def any_file_name_stays_text() -> None:
    def compare(name: bytes) -> tuple[str, list[str]]:
        write_png(os.fsdecode(b'g' + name + b'/' + name + b'.png'), [[(0, 0, 0)]])
        write_png(os.fsdecode(b'n' + name + b'/' + name + b'.png'), [[(1, 0, 0)]])
        line = run(DIFF, *REPORTS, b'g' + name, b'n' + name, status=1).stdout
        return line, [f'{tag} {sorted(attributes)}' for tag, attributes in Page().elements]

    _, plain_elements = compare(b'plain')
    odd = '"\'><img src=x onerror=y>&amp;]]><!-- \\ %s é 日本 🙂\n\t'
    line, elements = compare(odd.encode() + b'\x1b\xff\xef\xbf\xbf')
    assert line.count('\n') == 1 and '\x1b' not in line and elements == plain_elements
    assert json.loads(Path('out/r.json').read_bytes().decode())['results'][0]['name'] == odd + '\x1b\ufffd\uffff.png'
    shown = odd + '\ufffd' * 3 + '.png'
    assert ElementTree.parse('out/r.xml').getroot()[0][0].get('name') == shown and shown in Page().texts


@test
def no_report_of_a_pass_outlives_trouble() -> None:
    write_png('golden/a.png', [[(0, 0, 0)]])
    write_png('new/a.png', [[(0, 0, 0)]])
    run(DIFF, *REPORTS, 'golden', 'new')
    assert json.loads(Path('out/r.json').read_text())['passed']
    run(DIFF, *REPORTS, 'golden', 'absent', status=2)
    assert not json.loads(Path('out/r.json').read_text())['passed']
    assert ElementTree.parse('out/r.xml').getroot()[0].get('errors') == '1' and '1 trouble' in Page().texts
    assert '/dev/full' in run(DIFF, '--json', '/dev/full', 'golden', 'new', status=2).stderr
    before = Path('new/a.png').read_bytes()
    run(DIFF, '--html', 'new/a.png', 'golden', 'new', status=2)
    assert Path('new/a.png').read_bytes() == before


@test
def standard_output_holds_only_json_even_for_a_nan() -> None:
    write_exr('a.exr', 1, Y=[1])
    write_exr('b.exr', 1, Y=[float('nan')])
    result = run(DIFF, '--json', '-', '--html', 'out/r.html', 'a.exr', 'b.exr', status=1)
    assert json.loads(result.stdout)['results'][0]['largest_error'] is None and 'pixels differ' in result.stderr


main()
