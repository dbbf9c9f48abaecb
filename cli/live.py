"""A solve's objective, bound, loss and gaps, live on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.live import Live
from rich.text import Text

from ..core.model.formatting import format_gap, format_objective
from .console import stderr

if TYPE_CHECKING:
    from ..milp import Progress

_SECONDS_BETWEEN_LINES = 1.0


def _figures(progress: "Progress") -> str:
    bound = f"bound {format_objective(progress.bound)}"
    if progress.objective is None or progress.gap is None:
        return f"no plan yet  {bound}"
    text = f"objective {format_objective(progress.objective)}  {bound}  gap {format_gap(progress.gap)}"
    if progress.loss is None or progress.loss_gap is None:
        return text
    return f"{text}  loss {format_objective(progress.loss)}  loss gap {format_gap(progress.loss_gap)}"


@contextmanager
def live_progress() -> Iterator[Callable[["Progress"], None]]:
    """One line that updates on a terminal; in a log, a line when the figures change."""
    if stderr.is_terminal:
        with Live(console=stderr, transient=True, redirect_stdout=False) as live:

            def redraw(progress: "Progress") -> None:
                if not progress.compiling:  # the compiler prints its own message
                    live.update(Text(f"{progress.seconds:6.1f} s  {_figures(progress)}"))

            yield redraw
        return
    shown, shown_s = "", -_SECONDS_BETWEEN_LINES

    def log(progress: "Progress") -> None:
        nonlocal shown, shown_s
        due = not progress.compiling and progress.seconds >= shown_s + _SECONDS_BETWEEN_LINES
        if due and (figures := _figures(progress)) != shown:
            shown, shown_s = figures, progress.seconds
            stderr.print(f"{shown_s:6.1f} s  {shown}", soft_wrap=True)

    yield log
