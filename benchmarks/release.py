"""The released commit that this checkout is measured against."""

import subprocess
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[1], "da1204d"


def export_release(folder, *packages):
    """Writes these of its packages into the folder, or else all of its files."""
    archive = subprocess.run(["git", "archive", RELEASE, *packages], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
