"""The part of vk.xml that the driver offers: the core versions and the listed extensions."""

import re
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator
from xml.etree.ElementTree import Element

CORE_VERSIONS = ('1.0', '1.1', '1.2', '1.3')


@dataclass
class Declaration:
    """A parameter or a member: `const float` `name` `[4]`."""
    type: str
    name: str
    extent: str


@dataclass
class Command:
    name: str
    implementation: str  # the command itself, or the one that it is an alias of
    result: str
    parameters: list[Declaration]
    core: bool = False
    platform: str = ''  # the macro that brings a window system's types, if it needs them
    extensions: list[str] = field(default_factory=list)


@dataclass
class Structure:
    name: str
    structure_type: str
    members: list[Declaration]  # after sType and pNext


@dataclass
class Extension:
    name: str
    version: str  # the macro that holds it
    of_instance: bool


def for_vulkan(parent: Element, path: str) -> Iterator[Element]:
    """Newer registries describe Vulkan SC in the same file."""
    return (each for each in parent.iterfind(path) if 'vulkan' in each.get('api', 'vulkan').split(','))


def name_of(element: Element) -> str:
    return element.get('name') or element.findtext('name') or element.findtext('proto/name') or ''


def declaration(element: Element) -> Declaration:
    parts = [element.text or '']
    for child in element:
        text = {'name': '\0', 'comment': ''}.get(child.tag, child.text or '')
        parts += [text, child.tail or '']
    before, after = (re.sub(r'\s+', ' ', part).strip() for part in ''.join(parts).split('\0'))
    return Declaration(before, name_of(element), after)


class Registry:
    def __init__(self, vk_xml: Path, extension_list: Path) -> None:
        root = ElementTree.parse(vk_xml).getroot()
        self._types = {name_of(each): each for each in for_vulkan(root, 'types/type')}
        self._commands = {name_of(each): each for each in for_vulkan(root, 'commands/command')}
        self._offered_types: dict[str, Element] = {}
        self.commands: dict[str, Command] = {}
        self.extensions: list[Extension] = []

        for version in for_vulkan(root, 'feature'):
            if version.get('number') in CORE_VERSIONS:
                for command in self._offer(version):
                    command.core = True

        known = {name_of(each): each for each in root.iterfind('extensions/extension')}
        platforms = {name_of(each): each.attrib['protect'] for each in root.iterfind('platforms/platform')}
        for name in re.findall(r'^VK_\w+', extension_list.read_text(), re.MULTILINE):
            element = known[name]
            macros = (name_of(each) for each in element.iterfind('require/enum'))
            macro = next(each for each in macros if each.endswith('_SPEC_VERSION'))
            self.extensions.append(Extension(name, macro, element.get('type') == 'instance'))
            for command in self._offer(element):
                command.platform = platforms.get(element.get('platform', ''), '')
                if name not in command.extensions:
                    command.extensions.append(name)

    def chain(self, head: str) -> list[Structure]:
        """The structure `head`, and the offered ones that extend it."""
        return [
            Structure(name, element.findall('member')[0].attrib['values'], self.members(name)[2:])
            for name, element in self._offered_types.items()
            if name == head or head in element.get('structextends', '').split(',')
        ]

    def members(self, structure: str) -> list[Declaration]:
        return [declaration(each) for each in for_vulkan(self._types[structure], 'member')]

    def _offer(self, interface: Element) -> list[Command]:
        commands = []
        for block in for_vulkan(interface, 'require'):
            for each in block.iterfind('type'):
                element = self._resolve(self._types, name_of(each))
                self._offered_types[name_of(element)] = element
            commands += [self._command(name_of(each)) for each in block.iterfind('command')]
        return commands

    def _command(self, name: str) -> Command:
        element = self._resolve(self._commands, name)
        parameters = [declaration(each) for each in for_vulkan(element, 'param')]
        result = element.findtext('proto/type') or ''
        return self.commands.setdefault(name, Command(name, name_of(element), result, parameters))

    @staticmethod
    def _resolve(elements: dict[str, Element], name: str) -> Element:
        while 'alias' in elements[name].attrib:
            name = elements[name].attrib['alias']
        return elements[name]
