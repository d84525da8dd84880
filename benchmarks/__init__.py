"""Measurements of speed, memory and accuracy. Run each as `python -m benchmarks.NAME`."""

import os
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared/data"  # the public data, which some of them need

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does
