#!/usr/bin/env python3
"""Writes the driver's tables of entry points, extensions, features and properties from vk.xml."""

import argparse
from pathlib import Path
from typing import Iterator

from registry import Command, Declaration, Registry, Structure

CHAINS = {'Features': 'VkPhysicalDeviceFeatures2', 'Properties': 'VkPhysicalDeviceProperties2'}

# Members that say the same thing under two names.
RENAMED = {
    ('VkPhysicalDeviceSubgroupProperties', 'supportedStages'): 'subgroupSupportedStages',
    ('VkPhysicalDeviceSubgroupProperties', 'supportedOperations'): 'subgroupSupportedOperations',
    ('VkPhysicalDeviceSubgroupProperties', 'quadOperationsInAllStages'): 'subgroupQuadOperationsInAllStages',
}

LEVELS = {
    'VkInstance': 'LEVEL_INSTANCE',
    'VkPhysicalDevice': 'LEVEL_PHYSICAL_DEVICE',
    'VkDevice': 'LEVEL_DEVICE',
    'VkQueue': 'LEVEL_DEVICE',
    'VkCommandBuffer': 'LEVEL_DEVICE',
}


def function_name(command: Command) -> str:
    return 'inlay_' + command.implementation.removeprefix('vk')


def extension_constant(name: str) -> str:
    return name.removeprefix('VK_').upper()


def flat_name(structure: Structure, member: Declaration) -> str:
    return RENAMED.get((structure.name, member.name), member.name)


def api_version(number: str) -> str:
    return 'VK_API_VERSION_' + number.replace('.', '_') if number else '0'


def values_of(structure: Structure) -> list[Declaration]:
    """Leaves out the lists that the application gives room for: each pointer, and the count before it."""
    pointers = {index for index, member in enumerate(structure.members) if member.type.endswith('*')}
    return [member for index, member in enumerate(structure.members) if not pointers & {index, index + 1}]


def header(registry: Registry) -> Iterator[str]:
    yield '#pragma once\n\n#include <vulkan/vulkan.h>\n\ntypedef enum {'
    yield from (f'    {extension_constant(each.name)},' for each in registry.extensions)
    yield '    EXTENSION_COUNT,\n} Extension;\n'
    most = max(len(command.extensions) for command in registry.commands.values())
    yield f'enum {{ MAX_PROVIDING_EXTENSIONS = {most} }};\n'

    for name, head in CHAINS.items():
        members = {flat_name(structure, member): member
                   for structure in registry.chain(head) for member in values_of(structure)}
        yield 'typedef struct {'
        yield from (f'    {member.type} {flat}{member.extent};' for flat, member in members.items())
        yield f'}} {name};\n'

    for function, command in {function_name(each): each for each in registry.commands.values()}.items():
        parameters = ', '.join(each.type + each.extent for each in command.parameters)
        prototype = f'{command.result} {function}({parameters});'
        yield f'#ifdef {command.platform}\n{prototype}\n#endif' if command.platform else prototype


def entry_points(registry: Registry) -> Iterator[str]:
    """Sorted, for binary search. The driver does not link unless it defines them all."""
    yield 'const EntryPoint entry_points[] = {'
    for name, command in sorted(registry.commands.items()):
        level = LEVELS.get(command.parameters[0].type, 'LEVEL_GLOBAL')
        providers = [extension_constant(each) for each in command.extensions]
        yield (f'    {{"{name}", (PFN_vkVoidFunction){function_name(command)}, {level}, '
               f'{api_version(command.core)}, {len(providers)}, {{{", ".join(providers) or 0}}}}},')
    yield '};\nconst size_t entry_point_count = COUNT_OF(entry_points);\n'


def chain_layout(name: str, structures: list[Structure]) -> Iterator[str]:
    yield f'const ChainMember {name.lower()}_layout[] = {{'
    for structure in structures:
        for member in values_of(structure):
            yield (f'    {{{structure.structure_type}, offsetof({structure.name}, {member.name}), '
                   f'offsetof({name}, {flat_name(structure, member)}), sizeof({member.type}{member.extent})}},')
    yield '    {0},\n};\n'


def tables(registry: Registry) -> Iterator[str]:
    yield from sorted({f'#define {each.platform}' for each in registry.commands.values() if each.platform})
    yield '#include "tables.h"\n'
    yield from entry_points(registry)
    yield 'const ExtensionInfo extension_infos[EXTENSION_COUNT] = {'
    yield from (f'    {{"{each.name}", {each.version}, {str(each.of_instance).lower()}}},'
                for each in registry.extensions)
    yield '};\n'
    for name, head in CHAINS.items():
        yield from chain_layout(name, registry.chain(head))


def feature_names(registry: Registry) -> Iterator[str]:
    """For tests: the name of each feature, and where a query finds it."""
    for structure in registry.chain(CHAINS['Features']):
        for member in structure.members:
            nested = [] if member.type == 'VkBool32' else registry.members(member.type)
            for path in [f'{member.name}.{each.name}' for each in nested] or [member.name]:
                yield f'{{"{path.split(".")[-1]}", {structure.structure_type}, offsetof({structure.name}, {path})}},'


def feature_structures(registry: Registry) -> Iterator[str]:
    """For tests: the feature structures that each extension brings."""
    structures = {each.name: each for each in registry.chain(CHAINS['Features'])[1:]}
    for extension in registry.extensions:
        for name in extension.structures:
            if name in structures:
                yield (f'{{{structures[name].structure_type}, sizeof({name}), {api_version(extension.core)}, '
                       f'"{extension.name}"}},')


OUTPUTS = {
    'vk_generated.h': header,
    'vk_generated.c': tables,
    'feature_names.inc': feature_names,
    'feature_structures.inc': feature_structures,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('output', type=Path, help='a file named ' + ', '.join(OUTPUTS))
    parser.add_argument('vk_xml', type=Path)
    parser.add_argument('extensions', type=Path)
    arguments = parser.parse_args()
    lines = OUTPUTS[arguments.output.name](Registry(arguments.vk_xml, arguments.extensions))
    arguments.output.write_text('\n'.join(['/* Generated by icd/generate.py. */', *lines, '']))


if __name__ == '__main__':
    main()
