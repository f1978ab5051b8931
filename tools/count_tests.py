"""Prints the closing line of tools/test, from Meson's testlog.json.

Meson counts programs; this counts the cmocka cases inside them, whether they report as TAP or as plain text.
"""

import json
import re
import sys

PASSED = re.compile(r"^(?:\[ +OK \] |ok \d+(?!.*# SKIP))", re.MULTILINE)
FAILED = re.compile(r"^(?:\[  FAILED  \] |not ok \d+ - )(\w+)$", re.MULTILINE)


def main(log_path: str) -> None:
    passed = failed = 0
    with open(log_path, encoding="utf-8") as log:
        for line in log:
            program = json.loads(line)
            output = program.get("stdout", "") + program.get("stderr", "")
            cases_passed = len(PASSED.findall(output))
            if program["result"] == "OK":
                passed += max(cases_passed, 1)
            elif program["result"] != "SKIP":
                # A crash or a time-out fails no case by name.
                passed += cases_passed
                failed += max(len(set(FAILED.findall(output))), 1)
    print(f"{passed} passed, {failed} failed")


if __name__ == "__main__":
    main(sys.argv[1])
