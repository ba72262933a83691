"""How far a study has come, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

LINES = 10  # in a log, where a bar cannot be redrawn


class Display:
    """Silent unless `shown`."""

    def __init__(self, shown: bool = False) -> None:
        self.console = Console(
            stderr=True, quiet=not shown, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def say(self, text: str) -> None:
        self.console.print(text)

    @contextmanager
    def bar(self, title: str, total: int) -> Iterator[Callable[[int, int], None]]:
        """A function to call with the runs that are done, and how many of them failed."""
        console = self.console

        def failures(failed: int) -> str:
            return f", {failed} failed" if failed else ""

        def line(done: int, failed: int) -> None:
            if total > 1 and done and done * LINES // total > (done - 1) * LINES // total:
                self.say(f"{title}: {done} of {total} runs{failures(failed)}")

        if console.quiet or not (console.is_terminal or console.is_jupyter):
            yield line
            return
        text = TextColumn("{task.description}", markup=False)
        columns = (text, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=console, transient=True) as bars:
            task = bars.add_task(title, total=total)
            yield lambda done, failed: bars.update(
                task, completed=done, description=title + failures(failed)
            )
