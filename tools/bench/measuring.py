"""Runs workloads on several drivers, a process at a time, and checks their outputs."""

import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

Json = dict[str, Any]
Manifests = dict[str, str]  # by driver
T = TypeVar("T")

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CANDIDATE = "candidate"
REFERENCE = "lavapipe"
SID_LAVAPIPE = "/usr/share/vulkan/icd.d/lvp_icd.json"  # inside the root of sid/enter
SKIPPED = "skipped"
EXIT_LABELS = {3: "WRONG", 4: SKIPPED}  # see src/harness/bench.h
FRESH_PROCESSES = {"pipelines": 3, "first_frame": 5}


class SetupError(Exception):
    pass


class Failure(Exception):
    """A run that does not count. The label is what the table shows."""

    def __init__(self, label: str, detail: str) -> None:
        super().__init__(f"{label}: {detail}")
        self.label, self.detail = label, detail


@dataclass
class Workload:
    name: str
    kind: str
    output: str
    tolerance: dict[str, float] | None = None  # how far its picture may be from the reference's
    same_bits: bool = False  # whether its hash must be the reference's


@dataclass
class Cell:
    """One driver's processes for one row of the table."""

    runs: list[Json] = field(default_factory=list)
    outputs: dict[str, Path] = field(default_factory=dict)  # one file for each distinct hash
    difference: Json | None = None
    failure: Failure | None = None

    @property
    def failed(self) -> bool:
        """A device that lacks what the workload needs has no result, but has not failed."""
        return self.failure is not None and self.failure.label != SKIPPED

    def median(self, key: str) -> float:
        return statistics.median(float(run[key]) for run in self.runs)


@dataclass
class Row:
    name: str
    kind: str
    cells: dict[str, Cell]

    def versus(self, subject: str) -> Json | None:
        """The fastest correct rival of the subject, and the subject's speed-up and RSS ratio against it."""
        good = {name: cell for name, cell in self.cells.items() if not cell.failure}
        mine = good.pop(subject, None)
        if not mine or not good:
            return None
        rival = min(good, key=lambda name: good[name].median("ms"))
        return {
            "rival": rival,
            "speedup": good[rival].median("ms") / mine.median("ms"),
            "rss_ratio": mine.median("peak_rss_kib") / good[rival].median("peak_rss_kib"),
        }


def tool_output(*command: str | Path) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise SetupError(f"{' '.join(map(str, command))} failed\n{done.stdout}".rstrip())
    return done.stdout


def build_programs() -> Path:
    """Builds what is out of date. Returns the programs' folder."""
    build = ROOT / os.environ.get("BUILD", "build")
    if not (build / "build.ninja").exists():
        tool_output("meson", "setup", build, ROOT)
    tool_output("ninja", "-C", build, "bench")
    return build / HERE.relative_to(ROOT)


def find_peers() -> Manifests:
    return dict(line.split("=", 1) for line in tool_output(HERE / "peers").splitlines())


class Bench:
    """Runs the program. Shader caches, outputs and foreign shaders live in the scratch folder."""

    def __init__(self, build: Path, scratch: str, flags: list[str], timeout: float, shaders: Path | None) -> None:
        self.build, self.scratch, self.flags, self.timeout = build, Path(scratch), list(flags), timeout
        self.launchers: dict[str, list[str]] = {}  # by manifest: what starts a process where that driver lives
        self.programs: dict[str, list[str]] = {}  # by the name that stands for a manifest: what replaces yardstick
        if shaders:
            spirv = shutil.copytree(build / "spirv", self.scratch / "spirv")
            tool_output(HERE / "compile-shaders", spirv, shaders)
            self.flags += ["--shaders", str(spirv)]

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def run(self, workload: Workload, manifest: str, cache: Path, output: Path | None) -> Json:
        """One process. Returns its report or raises Failure."""
        program = self.programs.get(manifest, [str(self.build / "yardstick")])
        command = [*self.launchers.get(manifest, []), *program, workload.name, *self.flags]
        command += ["--output", str(output)] if output else []
        environment = {
            **os.environ,
            "VK_ICD_FILENAMES": manifest,
            "VK_DRIVER_FILES": manifest,
            "VK_LOADER_LAYERS_DISABLE": "~implicit~",
            "XDG_CACHE_HOME": str(cache),
            "MESA_SHADER_CACHE_DIR": str(cache),
        }
        try:
            done = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace",
                                  timeout=self.timeout)
        except subprocess.TimeoutExpired:
            raise Failure("TIMEOUT", f"still running after {self.timeout:g} s") from None
        said = " | ".join(done.stderr.strip().splitlines()[-3:])
        if done.returncode < 0:
            raise Failure("CRASH", f"{signal.strsignal(-done.returncode)} {said}".strip())
        if done.returncode:
            label = EXIT_LABELS.get(done.returncode, "ERROR")
            raise Failure(label, said or f"exit status {done.returncode}")
        start = done.stdout.rfind('{"name":')  # a driver may print things too
        try:
            return dict(json.JSONDecoder().raw_decode(done.stdout, max(start, 0))[0])
        except ValueError:
            raise Failure("ERROR", "the process ended without a report") from None

    def difference(self, picture: Path, reference: Path) -> Json:
        return dict(json.loads(tool_output(self.build / "imgdiff", picture, reference)))


def excess(tolerance: dict[str, float], difference: Json) -> str:
    """Describes the measures that are over their limits; empty if none is."""
    over = [f"{measure} {difference[measure]:g} > {limit:g}"
            for measure, limit in tolerance.items() if difference[measure] > limit]
    return ", ".join(over) + (f" (worst patch at {tuple(difference['patch_at'])})" if over else "")


def check_outputs(bench: Bench, workload: Workload, row: Row) -> None:
    """The reference is lavapipe's picture, or the stock lavapipe's where the newer one cannot run."""
    good = {name: cell for name, cell in row.cells.items() if not cell.failure}
    source = next((name for name in good if name.startswith(REFERENCE)), None)
    if not source:
        for cell in good.values():
            cell.failure = Failure("UNCHECKED", f"there is no picture from {REFERENCE} to check against")
        return
    reference_hash, reference = next(iter(good.pop(source).outputs.items()))
    for cell in good.values():
        if not workload.tolerance:
            if set(cell.outputs) != {reference_hash}:
                cell.failure = Failure("WRONG", f"the bits differ from {source}'s")
            continue
        for picture in cell.outputs.values():
            cell.difference = bench.difference(picture, reference)
            if problem := excess(workload.tolerance, cell.difference):
                cell.failure = Failure("WRONG", f"picture differs from {source}'s: {problem}")
                cell.outputs = {"wrong": picture}  # the one to keep
                break


def measure(bench: Bench, workload: Workload, drivers: Manifests, rounds: int, keep: Path | None) -> list[Row]:
    """Runs one workload on every driver in turn, several times over. Returns its rows."""
    if workload.kind == "latency":
        names = [f"{workload.name}_cold", f"{workload.name}_warm"]
        rounds = max(rounds, FRESH_PROCESSES[workload.name])
    else:
        names = [workload.name]
    rows = [Row(name, workload.kind, {driver: Cell() for driver in drivers}) for name in names]
    folder = bench.new_folder()
    order = list(drivers)
    for turn in range(rounds):
        for driver in order[turn % len(order):] + order[:turn % len(order)]:
            cache = folder / f"cache.{driver}.{turn}"  # empty for the first row, then warm for the second
            cache.mkdir()
            for row in rows:
                cell = row.cells[driver]
                cell.failure = cell.failure or rows[0].cells[driver].failure
                if cell.failure:
                    continue
                wanted = keep or workload.tolerance
                output = folder / f"{row.name}.{driver}.{turn}"
                try:
                    cell.runs.append(bench.run(workload, drivers[driver], cache, output if wanted else None))
                    cell.outputs.setdefault(cell.runs[-1]["hash"], output)
                except Failure as failure:
                    cell.failure = failure
    for row in rows:
        if workload.tolerance or workload.same_bits:
            check_outputs(bench, workload, row)
        for driver, cell in row.cells.items():
            if keep and cell.outputs:
                shutil.copyfile(next(iter(cell.outputs.values())), keep / f"{row.name}.{driver}.{workload.output}")
    shutil.rmtree(folder)
    return rows


def row_as_data(row: Row, subject: str) -> Json:
    cells: dict[str, Json] = {}
    for driver, cell in row.cells.items():
        cells[driver] = {"status": cell.failure.label if cell.failure else "ok",
                         "runs": cell.runs, "picture_difference": cell.difference}
        if cell.failure:
            cells[driver]["detail"] = cell.failure.detail
        else:
            cells[driver].update(ms=cell.median("ms"), peak_rss_kib=cell.median("peak_rss_kib"))
    return {"kind": row.kind, **(row.versus(subject) or {}), "drivers": cells}


def choose(available: dict[str, T], wanted: list[str] | None, what: str) -> dict[str, T]:
    for name in wanted or ():
        if name not in available:
            raise SetupError(f"no {what} is called '{name}'; there are: {', '.join(available)}")
    return {name: value for name, value in available.items() if not wanted or name in wanted}


def exit_with(main: Callable[[], int]) -> None:
    try:
        sys.exit(main())
    except (SetupError, OSError) as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
