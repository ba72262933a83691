"""A second process that draws a report's figures from the last, while this one starts at the first.

It is a program of its own, so it needs neither `fork` nor a main guard in the user's script. Any
figure that it has not delivered in time, or drew with a warning, is drawn in the first process.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit

Key = tuple[int, str, str]  # a picture's place on its page, its title and its caption

delivered: dict[Key, bytes] = {}  # as SVG, for the report that is being made
_waiting: list[subprocess.Popen] = []
_listening: list[Thread] = []


@contextmanager
def drawing_process(wanted: bool = True) -> Iterator[None]:
    """Start the process now, so that it has loaded its libraries by the time there is a fit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    process = None
    if wanted and (cores or 1) > 1:
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "scaa.report.figure_worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
            _waiting.append(process)
    try:
        yield
    finally:
        if process:
            process.kill()
            while _listening:
                _listening.pop().join()
            process.communicate()
        _waiting.clear()
        delivered.clear()


def start_drawing(fit: "Fit", folder: Path, include: Iterable[str | Path] = ()) -> None:
    """Send this fit's report to the process, if one is waiting."""
    # A user's code is not run a second time for the sake of speed.
    if _waiting and not fit.spec.extensions:
        job = pickle.dumps((fit, folder, list(include)))
        _listening.append(Thread(target=_receive_figures, args=(_waiting.pop(), job)))
        _listening[-1].start()


def _receive_figures(process: subprocess.Popen, job: bytes) -> None:
    assert process.stdin and process.stdout
    # However it ends, the figures that are missing are drawn here.
    with suppress(Exception):
        process.stdin.write(job)
        process.stdin.flush()
        while True:
            key, svg = pickle.load(process.stdout)
            delivered[key] = svg
