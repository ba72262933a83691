"""The error that users can put right themselves, and how several are told in one run."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from difflib import get_close_matches
from typing import Any, Self, TypeVar

Result = TypeVar("Result")

MOST_LISTED = 10  # of the errors of one table


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and a command exits with status 2.

    Example:
        >>> try:
        ...     scaa.load("wiim", settings={"biology.spawning_time": 2, "report.weighting": "?"})
        ... except scaa.InputError as error:
        ...     print(len(error.messages))
        2
    """

    _several: tuple[str, ...] = ()
    rest: Any = None  # what could be read in spite of it, in which to look for further errors

    @property
    def messages(self) -> tuple[str, ...]:
        """A message for each thing to correct."""
        return self._several or (str(self),)


def joined(messages: Iterable[str]) -> InputError:
    """One error that tells each of these once."""
    unique = tuple(dict.fromkeys(messages))
    if len(unique) == 1:
        return InputError(unique[0])
    listed = "".join(f"\n{number}. {text}" for number, text in enumerate(unique, start=1))
    error = InputError(f"Several things must be corrected.{listed}")
    error._several = unique
    return error


class Collector:
    """Gathers errors, and raises them as one InputError at the end of its `with` block.

    With the name of a `table`, it lists the first few and counts the rest in `unit`s.
    """

    def __init__(self, table: str | None = None, unit: str = "cell") -> None:
        self._table, self._unit = table, unit
        self._first: InputError | None = None
        self._told: dict[str, None] = {}
        self._causes: set[Hashable] = set()
        self._made: InputError | None = None

    def __len__(self) -> int:
        return len(self._told)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            self.add(error)
        # Any other failure after an error is a consequence of it, as in `attempt`.
        if error is None or (isinstance(error, Exception) and error is not self._made):
            self.stop()

    def add(self, error: InputError | str, *, cause: Hashable = None) -> None:
        """Of the errors that have one `cause`, only the first is told."""
        if cause is not None and cause in self._causes:
            return
        self._causes.add(cause)
        error = InputError(error) if isinstance(error, str) else error
        if error is not self._made:
            self._first = self._first or error
            self._told.update(dict.fromkeys(error.messages))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A block whose error does not keep the next block from running.

        Once there is an error, a block may need something that was left unmade, and fail in any
        way. That is a consequence, and is not told: the block runs again when the input is right.
        """
        try:
            yield
        except InputError as error:
            self.add(error)
        except Exception:
            if not self:
                raise

    def call(self, function: Callable[..., Result], *arguments: Any, **named: Any) -> Result:
        """`attempt` for one call. If it fails the result is None, which the type leaves unsaid."""
        with self.attempt():
            return function(*arguments, **named)
        return None  # type: ignore[return-value]

    def error(self, *, complete: bool = True) -> InputError | None:
        """All that has been gathered. It is not `complete` if the search was given up."""
        if len(self) < 2:
            return self._first
        told = list(self._told)
        if self._table and (more := len(told) - MOST_LISTED) > 1:
            count = f"{more:,}" if complete else f"at least {more:,}"
            told[MOST_LISTED:] = [f"{self._table}: {count} more {self._unit}s have errors."]
        self._made = joined(told)
        return self._made

    def stop(self) -> None:
        """Raise what has been gathered, if anything has."""
        if error := self.error():
            raise error from error.__cause__


def gathering(errors: Collector | None) -> AbstractContextManager[Collector]:
    """The caller's collector, which the caller raises, or else one that is raised here."""
    return Collector() if errors is None else nullcontext(errors)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest of `choices`, or all of them when none is near."""
    known = sorted(choices)
    nearest = get_close_matches(word, known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"The choices are: {', '.join(known)}." if known else "There are none to choose from."
