"""Holds the includes of src/ and include/ against the table of modules in docs/architecture.md."""
import re
import sys
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
ROWS = re.findall(r"^\| `src/(\w+)/` \|.*\|(.*)\|$", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
MODULES = [module for module, _ in ROWS]  # from the top down


def module_of(path: Path) -> str:
    if path.parent != ROOT / "include":
        return path.relative_to(ROOT / "src").parts[0]
    for module, headers in ROWS:
        if any(fnmatch(path.name, pattern) for pattern in re.findall(r"`(.*?)`", headers)):
            return str(module)
    sys.exit(f"docs/architecture.md does not list {path.name}")


def faults_in(path: Path) -> list[str]:
    faults = []
    user = module_of(path)
    for name in re.findall(r'^#include ["<](.*)[">]', path.read_text(), re.MULTILINE):
        beside, public = (path.parent / name).resolve(), ROOT / "include" / name
        if name.startswith("llvm-c/") and user != "llvm":
            faults.append(f"{path}: only src/llvm may include {name}")
        elif beside.exists() and beside != public and module_of(beside) != user:
            faults.append(f"{path}: {name} is private to another module")
        elif public.exists() and MODULES.index(module_of(public)) < MODULES.index(user):
            faults.append(f"{path}: {name} belongs to a module above {user}")
    return faults


if __name__ == "__main__":
    assert sorted(MODULES) == sorted(folder.name for folder in (ROOT / "src").iterdir())
    sources = [*ROOT.glob("src/**/*.[ch]"), *ROOT.glob("include/*.h")]
    sys.exit("\n".join(fault for source in sources for fault in faults_in(source)) or None)
