"""How long commands take once compiled, from start to exit."""

import tempfile
from pathlib import Path
from statistics import median

from benchmarks import SHARED
from benchmarks.measure import bladetwin
from tests.support.data import KELMARSH

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        settings, inspection, out = (Path(scratch) / name for name in ("twin.toml", "inspection.csv", "out"))
        settings.write_text(KELMARSH)
        inspection.write_text("r_over_R,severity\n0.7,3\n1,5\n")
        weather = ("--weather", SHARED / "weather/uurgeg_235_2011-2020.zip", "--wind-scale", "1.6")
        for repeats, *command in (
            (3, "--help"),
            (3, "replay", SHARED / "scada/kelmarsh/kelmarsh1-2021h1.csv", "-c", settings, "--out", out),
            (3, "assess", inspection, "--model", "nrel5mw", "--mean-wind-m-s", "9.36"),
            (1, "farm", "--layout", "hornsrev1", *weather, "--years", "10", "--draws", "250"),
            (1, "demo", "--out", out),
        ):
            print(f"{command[0]}: {median(bladetwin(*command)[0] for _ in range(repeats)):.2f} s", flush=True)
