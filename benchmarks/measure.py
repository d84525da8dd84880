"""The time and the memory of a whole command."""

import os
import subprocess
import sys
import time

# A child's peak memory starts at its parent's, so a small process stands between.
MEASURED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def measure(*command):
    """Seconds, and peak memory in MB."""
    began = time.perf_counter()
    peak_kb = subprocess.run(
        [sys.executable, "-c", MEASURED, *map(os.fspath, command)], check=True, stdout=subprocess.PIPE
    ).stdout
    return time.perf_counter() - began, int(peak_kb) / 1000


def bladetwin(*arguments):
    return measure(sys.executable, "-m", "bladetwin", *arguments)
