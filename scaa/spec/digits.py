"""Numbers for people, with no more digits than are known. Files keep them all."""

import math
from typing import NamedTuple

USUAL, FEWEST, MOST = 3, 2, 6  # significant digits
_WIDTH = 3.92  # of a 95% interval, in standard errors


class Shown(NamedTuple):
    estimate: str
    interval: str


def number(value: float | None, digits: int = USUAL) -> str:
    """A number with this many significant digits: 0.300, 1,070,000."""
    if value is None or math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    text = f"{value:.{digits - 1}e}"
    power = int(text.partition("e")[2])
    return f"{float(text):,.{max(digits - 1 - power, 0)}f}" if -5 < power < 15 else text


def about(value: float, digits: int = FEWEST) -> str:
    """A number for a sentence, without trailing zeros: 0.3, 870,000."""
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def shown(value: float | None, lower: float | None, upper: float | None) -> Shown:
    """An estimate and its 95% interval, down to the second digit of the standard error."""
    if lower is None or upper is None or math.isnan(lower) or math.isnan(upper):
        ends = number(lower), number(upper)
        words = " to ".join(ends).replace("n/a", "unknown")
        return Shown(number(value), "not available" if ends == ("n/a", "n/a") else words)
    if math.isclose(lower, upper, rel_tol=1e-9):
        whole = value is not None and 1000 <= abs(value) < 1e15
        return Shown(f"{value:,.0f}" if whole else number(value), "fixed")
    error = abs(upper - lower) / _WIDTH

    def text(each: float | None) -> str:
        if not (each and math.isfinite(each) and math.isfinite(error)):
            return number(each, FEWEST)
        digits = FEWEST + _power(each) - _power(error)
        return number(each, min(max(digits, FEWEST), MOST))

    return Shown(text(value), f"{text(lower)} to {text(upper)}")


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def decimals(value: float | None, places: int) -> str:
    return f"{value:z.{places}f}" if value is not None and abs(value) < 1000 else number(value)


def percent(fraction: float | None, sign: str = "") -> str:
    if fraction is None or not math.isfinite(fraction):
        return "n/a"
    # A small chance must not be read as none.
    return f"{fraction:{sign}z.{1 if 0 < abs(fraction) < 0.01 else 0}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
