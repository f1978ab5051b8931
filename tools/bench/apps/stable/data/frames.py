"""frames.py PATTERN FIRST LAST FRAMES COMMAND...

Times a program from the FIRST to the LAST line of its output that matches PATTERN, which are FRAMES frames apart.
Then, SETTLE seconds after such a line also matches PICTURE_AT, saves the X screen as out.png and ends the program.
"""
import os
import pty
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from PIL import ImageGrab  # type: ignore[import]


def cpu_seconds(process: int) -> float:
    ticks = Path(f"/proc/{process}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def follow(lines: Iterable[str], process: int, start: float) -> None:
    pattern = re.compile(sys.argv[1])
    first, last, frames = map(int, sys.argv[2:5])
    clocks = []  # wall and CPU seconds, at the first line and at the last
    seen = 0
    for line in lines:
        print(line, end="", flush=True)
        if not pattern.search(line):
            continue
        seen += 1
        if seen in (first, last):
            clocks.append((time.monotonic() - start, cpu_seconds(process)))
        if seen >= last and re.search(os.environ.get("PICTURE_AT", ""), line):
            time.sleep(float(os.environ.get("SETTLE", 0)))
            ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save("out.png")
            wall, cpu = ((after - before) * 1000 / frames for before, after in zip(*clocks))
            print(f"\nINFO start-up {clocks[0][0]:.1f} s (cpu {clocks[0][1]:.1f}); "
                  f"a frame {wall:.1f} ms (cpu {cpu:.1f})\nRESULT {wall:.2f}")
            return


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    ours, theirs = pty.openpty()  # a terminal, so that the program does not buffer its lines
    start = time.monotonic()
    child = subprocess.Popen(sys.argv[5:], stdin=subprocess.DEVNULL, stdout=theirs, stderr=theirs)
    os.close(theirs)
    try:
        follow(open(ours, errors="replace", closefd=False), child.pid, start)
    except OSError:
        sys.exit("the program ended early")
    finally:
        child.kill()
        child.wait()


if __name__ == "__main__":
    main()
