"""The part of vk.xml that the driver offers: the core versions and the listed extensions."""

import re
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator
from xml.etree.ElementTree import Element

CORE_VERSIONS = ('1.0', '1.1', '1.2', '1.3', '1.4')
# Not offered, but version 0.1.0 gave out the commands that VK_EXT_extended_dynamic_state3 has for it.
COMMANDS_ALSO_FOR = {'VK_EXT_conservative_rasterization'}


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
    core: str = ''  # the version that has it, as in 1.3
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
    core: str  # the version that it was promoted to, if any
    structures: list[str]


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


def holds(condition: str, offered: set[str]) -> bool:
    """Evaluates a `depends` attribute: + is and, a comma is or, and they are applied from left to right."""
    def take(tokens: Iterator[str]) -> bool:
        value, operator = True, '+'
        for token in tokens:
            if token == ')':
                break
            if token in '+,':
                operator = token
                continue
            operand = take(tokens) if token == '(' else token in offered
            value = value and operand if operator == '+' else value or operand
        return value
    return take(iter(re.findall(r'[\w:]+|[+,()]', condition)))


class Registry:
    def __init__(self, vk_xml: Path, extension_list: Path) -> None:
        root = ElementTree.parse(vk_xml).getroot()
        self._types = {name_of(each): each for each in for_vulkan(root, 'types/type')}
        self._commands = {name_of(each): each for each in for_vulkan(root, 'commands/command')}
        self._offered_types: dict[str, Element] = {}
        self.commands: dict[str, Command] = {}
        self.extensions: list[Extension] = []

        names = re.findall(r'^VK_\w+', extension_list.read_text(), re.MULTILINE)
        versions = [each for each in for_vulkan(root, 'feature') if each.get('number') in CORE_VERSIONS]
        self._offered = {*names, *map(name_of, versions)}
        for version in versions:
            for command in self._offer(version):
                command.core = version.attrib['number']

        self._extensions = {name_of(each): each for each in root.iterfind('extensions/extension')}
        self._platforms = {name_of(each): each.attrib['protect'] for each in root.iterfind('platforms/platform')}
        for name in names:
            self._add_extension(name)

    def chain(self, head: str) -> list[Structure]:
        """The structure `head`, and the offered ones that extend it."""
        return [
            Structure(name, element.findall('member')[0].attrib['values'], self.members(name)[2:])
            for name, element in self._offered_types.items()
            if name == head or head in element.get('structextends', '').split(',')
        ]

    def members(self, structure: str) -> list[Declaration]:
        return [declaration(each) for each in for_vulkan(self._types[structure], 'member')]

    def _add_extension(self, name: str) -> None:
        element = self._extensions[name]
        if not holds(element.get('depends', ''), self._offered):
            raise ValueError(f'{name} depends on {element.get("depends")}')
        for command in self._offer(element):
            command.platform = self._platforms.get(element.get('platform', ''), '')
            if name not in command.extensions:
                command.extensions.append(name)

        macros = (name_of(each) for each in element.iterfind('require/enum'))
        successor = name
        while successor in self._extensions:
            successor = self._extensions[successor].get('promotedto', '')
        self.extensions.append(Extension(
            name, version=next(each for each in macros if each.endswith('_SPEC_VERSION')),
            of_instance=element.get('type') == 'instance',
            core=successor.removeprefix('VK_VERSION_').replace('_', '.'),
            structures=[name_of(each) for each in self._types_of(element)]))

    def _required(self, interface: Element, tag: str) -> list[str]:
        return [name_of(each) for block in for_vulkan(interface, 'require')
                if holds(block.get('depends', ''), self._offered | COMMANDS_ALSO_FOR)
                for each in block.iterfind(tag)]

    def _types_of(self, interface: Element) -> list[Element]:
        return [self._resolve(self._types, name) for name in self._required(interface, 'type')]

    def _offer(self, interface: Element) -> list[Command]:
        self._offered_types.update({name_of(each): each for each in self._types_of(interface)})
        return [self._command(name) for name in self._required(interface, 'command')]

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
