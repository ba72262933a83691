"""The program that `second_process` starts: it draws a report's figures, last first."""

import gc
import pickle
import sys
import warnings
from contextlib import suppress
from typing import IO

from scaa.report.assembly import fit_page
from scaa.report.page import drawing, image, keyed_pictures
from scaa.report.summary.conclusion import read_results


def _serve(jobs: IO[bytes], answers: IO[bytes]) -> None:
    fit, folder, include = pickle.load(jobs)
    page = fit_page(fit, read_results(fit, folder, include))
    for key, picture in reversed(keyed_pictures(page).items()):
        with suppress(Exception), warnings.catch_warnings(record=True) as caught, drawing():
            svg = image(picture, "svg")
            if not caught:
                pickle.dump((key, svg), answers)
        answers.flush()  # outside, so that this process ends if its reader has gone


if __name__ == "__main__":
    gc.set_threshold(200_000, 20, 20)
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    _serve(sys.stdin.buffer, pipe)
