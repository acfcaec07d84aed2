"""What the benchmarks share: running a command, and printing a line of results."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    """The peak of the resident memory, summed over the command's processes."""
    manifest: dict[str, Any]
    runs: pd.DataFrame


def platecheck(*arguments: object) -> Measured:
    """Run a whole command. Any exit status but 0 ends the benchmark."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "platecheck", *map(str, arguments), "--out", out]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        seconds = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
        manifest = json.loads(Path(out, "manifest.json").read_text())
        return Measured(seconds, peak / 1e9, manifest, pd.read_csv(Path(out, "runs.csv")))


def report(work: str, figure: str, target: str, is_met: bool, details: str = "") -> None:
    print(
        f"{'met   ' if is_met else 'MISSED'} {work}: {figure} (target {target}) {details}",
        flush=True,
    )
