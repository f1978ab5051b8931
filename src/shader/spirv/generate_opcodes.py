#!/usr/bin/env python3
"""Writes the table of SPIR-V opcodes from the SPIRV-Headers grammar: generate_opcodes.py GRAMMAR OUTPUT"""
import json
import sys
from pathlib import Path
from typing import Any


def used_ids(operands: list[dict[str, Any]]) -> int:
    """A bit for each word that names a value. The top bit stands for all later words too."""
    mask = 0
    for word, operand in enumerate(operands, 1):
        kind = operand["kind"]
        if kind in ("IdRef", "PairIdRefIdRef"):
            mask |= -1 << word if operand.get("quantifier") == "*" else 1 << word
    return mask & 0xffff


def row(instruction: dict[str, Any]) -> str:
    operands = instruction.get("operands", [])
    kinds = [operand["kind"] for operand in operands]
    least_words = 1 + sum("quantifier" not in operand for operand in operands)
    facts = ", ".join(str(kind in kinds).lower() for kind in ("IdResultType", "IdResult"))
    return f'{{{instruction["opcode"]}, {least_words}, {used_ids(operands):#x}, {facts}, "{instruction["opname"]}"}},\n'


def main() -> None:
    grammar, output = map(Path, sys.argv[1:])
    # Where an opcode has several names, the first is the current one.
    by_opcode = {entry["opcode"]: entry for entry in reversed(json.loads(grammar.read_text())["instructions"])}
    output.write_text("".join(row(by_opcode[opcode]) for opcode in sorted(by_opcode)))


if __name__ == "__main__":
    main()
