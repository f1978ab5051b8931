#!/usr/bin/env python3
"""Writes the tables of disassemble.c from the SPIRV-Headers grammars: generate_syntax.py CORE_GRAMMAR OUTPUT"""
import json
import sys
from pathlib import Path
from typing import Any

Entry = dict[str, Any]

# By the names that modules import them under.
EXTENDED_SETS = {
    "GLSL.std.450": "extinst.glsl.std.450.grammar.json",
    "NonSemantic.DebugPrintf": "extinst.nonsemantic.debugprintf.grammar.json",
    "NonSemantic.Shader.DebugInfo.100": "extinst.nonsemantic.shader.debuginfo.100.grammar.json",
}
SPECIAL_KINDS = {
    "IdResult": ["RESULT"],
    "LiteralString": ["STRING"],
    "LiteralFloat": ["FLOAT"],
    "LiteralContextDependentNumber": ["NUMBER"],
    "LiteralExtInstInteger": ["EXTENDED"],
    "LiteralSpecConstantOpInteger": ["OPCODE"],
    "PairLiteralIntegerIdRef": ["NUMBER", "ID"],
    "PairIdRefLiteralInteger": ["ID", "INTEGER"],
    "PairIdRefIdRef": ["ID", "ID"],
}


class Tables:
    def __init__(self, kinds: list[Entry]) -> None:
        self.kinds = {kind["kind"]: kind for kind in kinds}
        self.vocabularies = ["Op", *EXTENDED_SETS, *(kind["kind"] for kind in kinds if "enumerants" in kind)]
        self.words: list[str] = []
        self.names = ""
        self.operands = ["OPERAND_END"]

    def encode(self, operand: Entry) -> list[str]:
        kind = self.kinds[operand["kind"]]
        if "enumerants" in kind:
            first = "FIRST_MASK" if kind["category"] == "BitEnum" else "FIRST_CHOICE"
            codes = [f"{first} + {self.vocabularies.index(kind['kind'])}"]
        else:
            codes = SPECIAL_KINDS.get(kind["kind"], ["ID" if kind["category"] == "Id" else "INTEGER"])
        return [f"OPERAND_{code}" for code in ["REPEAT"] * (operand.get("quantifier") == "*") + codes]

    def add(self, vocabulary: str, entries: list[tuple[int, str, list[Entry]]]) -> None:
        # Where a value has several names, the first is the current one.
        for value, name, operands in sorted({entry[0]: entry for entry in reversed(entries)}.values()):
            start = len(self.operands) if operands else 0
            self.words.append(f"{{{self.vocabularies.index(vocabulary)}, {value}U, {len(self.names)}, {start}}}")
            self.names += name + "\0"
            if operands:
                self.operands += [code for operand in operands for code in self.encode(operand)] + ["OPERAND_END"]


def main() -> None:
    core, output = map(Path, sys.argv[1:])
    grammar = json.loads(core.read_text())
    tables = Tables(grammar["operand_kinds"])
    tables.add("Op", [(each["opcode"], each["opname"], each.get("operands", [])) for each in grammar["instructions"]])
    for name, file in EXTENDED_SETS.items():
        instructions = json.loads(core.with_name(file).read_text())["instructions"]
        tables.add(name, [(each["opcode"], each["opname"], []) for each in instructions])
    for kind in grammar["operand_kinds"]:
        if "enumerants" in kind:
            tables.add(kind["kind"], [(int(str(each["value"]), 0), each["enumerant"], each.get("parameters", []))
                                      for each in kind["enumerants"]])

    def array(declaration: str, items: list[str]) -> str:
        return f"static const {declaration}[] = {{\n" + "".join(f"    {item},\n" for item in items) + "};\n"

    output.write_text(
        f"enum {{ VOCABULARY_STORAGE_CLASS = {tables.vocabularies.index('StorageClass')} }};\n" +
        array("char *const EXTENDED_SETS", [f'"{name}"' for name in EXTENDED_SETS]) +
        array("Word WORDS", tables.words) + array("uint16_t OPERANDS", tables.operands) +
        "static const char NAMES[] =\n" + "".join(f'    "{name}\\0"\n' for name in tables.names.split("\0")) + ";\n")


if __name__ == "__main__":
    main()
