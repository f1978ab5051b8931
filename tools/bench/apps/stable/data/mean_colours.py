"""mean_colours.py PICTURE REFERENCE TOLERANCE: compares a 32x18 grid of mean colours with a stored one."""
import os
import sys

from PIL import Image  # type: ignore[import]

grid = Image.open(sys.argv[1]).convert("RGB").resize((32, 18), Image.BOX).tobytes()
if os.environ.get("APPS_BLESS"):
    with open(sys.argv[2], "w") as f:
        f.write(grid.hex("\n", 96) + "\n")
with open(sys.argv[2]) as f:
    want = bytes.fromhex(f.read())
errors = [abs(a - b) for a, b in zip(grid, want)]
mean, limit = sum(errors) / len(errors), float(sys.argv[3])
print(f"picture: mean error {mean:.2f}, largest {max(errors)} (of 255)")
sys.exit(mean > limit or max(errors) > 10 * limit)
