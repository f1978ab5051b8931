"""Writes what a Khronos profile requires as lines of C, for roadmap.c."""

import argparse
import json
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from typing import Any, Iterator, NamedTuple

# How a device's value must compare with the profile's, by the first word of its limittype in vk.xml.
COMPARISONS = {'max': '>=', 'bits': '>=', 'true': '>=', 'min': '<=', 'exact': '=='}
# Vulkan 1.0's structures are queried inside their successors.
WRAPPERS = {
    'VkPhysicalDeviceFeatures': ('VkPhysicalDeviceFeatures2', 'features.'),
    'VkPhysicalDeviceProperties': ('VkPhysicalDeviceProperties2', 'properties.'),
}


class Requirement(NamedTuple):
    text: str
    condition: str


class Translator:
    def __init__(self, vk_xml: Path, profiles: Path) -> None:
        self._types = {each.get('name'): each for each in ElementTree.parse(vk_xml).iterfind('types/type')}
        self._file = json.loads(profiles.read_text())

    def profile(self, name: str) -> Iterator[Requirement]:
        profile = self._file['profiles'][name]
        version = profile['api-version']
        yield Requirement(f'Vulkan {version}',
                          f'gpu.properties.apiVersion >= VK_MAKE_API_VERSION(0, {version.replace(".", ", ")})')
        for included in profile.get('profiles', []):
            yield from self.profile(included)
        for entry in profile['capabilities']:
            if isinstance(entry, str):
                yield from self._capability(entry)
            else:
                yield joined('or', '||', [joined('and', '&&', list(self._capability(each))) for each in entry])

    def _capability(self, name: str) -> Iterator[Requirement]:
        for kind, entries in self._file['capabilities'][name].items():
            for key, wanted in entries.items():
                if kind == 'extensions':
                    yield Requirement(key, f'extension_version("{key}") >= {wanted}')
                elif kind in ('features', 'properties'):
                    head, path = WRAPPERS.get(key, (key, ''))
                    structure_type = self._members(head)['sType'].attrib['values']
                    yield from self._structure(key, f'QUERY({kind}, {head}, {structure_type})->{path}', wanted)
                else:
                    raise ValueError(f'{name} requires {kind}, which this script cannot check')

    def _members(self, structure: str) -> dict[str | None, ElementTree.Element]:
        element = self._types[structure]
        if 'alias' in element.attrib:
            return self._members(element.attrib['alias'])
        return {each.findtext('name'): each for each in element.iterfind('member')}

    def _structure(self, structure: str, access: str, values: dict[str, Any]) -> Iterator[Requirement]:
        for name, wanted in values.items():
            member = self._members(structure)[name]
            if isinstance(wanted, dict):
                yield from self._structure(member.findtext('type', ''), f'{access}{name}.', wanted)
            else:
                for test in value_tests(member.get('limittype', 'true').split(',')[0], wanted):
                    yield Requirement(name + test.removesuffix(' >= true'), access + name + test)


def value_tests(limit_type: str, wanted: Any) -> list[str]:
    """Each completes a condition that starts with the member."""
    if limit_type == 'bitmask' and isinstance(wanted, list):
        return [f' & {bit}' for bit in wanted]
    if limit_type == 'range':
        return [f'[0] <= {wanted[0]}', f'[1] >= {wanted[1]}']
    if isinstance(wanted, list):
        return [f'[{index}] {COMPARISONS[limit_type]} {each}' for index, each in enumerate(wanted)]
    return [f' {COMPARISONS[limit_type]} {str(wanted).lower()}']


def joined(word: str, operator: str, parts: list[Requirement]) -> Requirement:
    return Requirement(f' {word} '.join(each.text for each in parts),
                       f' {operator} '.join(f'({each.condition})' for each in parts))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('output', type=Path)
    parser.add_argument('vk_xml', type=Path)
    parser.add_argument('profiles', type=Path, help='the JSON file that defines the profile')
    parser.add_argument('profile')
    arguments = parser.parse_args()
    requirements = dict.fromkeys(Translator(arguments.vk_xml, arguments.profiles).profile(arguments.profile))
    arguments.output.write_text(''.join(f'require("{text}", {condition});\n' for text, condition in requirements))


if __name__ == '__main__':
    main()
