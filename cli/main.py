"""The `gridmend` command."""

import errno
import gc
import io
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Annotated, Any

import typer

from ..core import InputError
from .bench import bench
from .check import check
from .compile import compile_
from .computation import computation
from .console import EXIT_BAD_INPUT, discard, stderr, stdout
from .demo import demo
from .demonstrations import demonstrations
from .export import export
from .generate import generate
from .importing import assemble, import_
from .orders import orders
from .preprocess import preprocess
from .references import references
from .replan import replan
from .report import report
from .results import merge, table, verify
from .run import run
from .schema import schema
from .solve import solve
from .strategies import strategies
from .study import study
from .train import train

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # at Python's default, garbage collection slows the large imports
_OUTPUT_LOST = (errno.EIO, errno.ENOSPC, errno.EFBIG, errno.EPIPE)

app = typer.Typer(
    help="Plan, replay and check the recovery of a distribution feeder after a storm.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        stdout.print(f"gridmend {version('gridmend')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


_SHORT_HELP = {  # for the commands whose first sentence does not fit the list in `gridmend --help`
    demo: "Solve a storm, compare with a greedy rule, write a report.",
    run: "Play one episode with a policy, and score it.",
    compile_: "Compile the kernels ahead of their first use.",
    verify: "Recompute saved results from their plans.",
    merge: "Join runs on the same storms, and group training seeds.",
    study: "Compare variants of a fleet or feeder over many storms.",
    references: "Solve or improve a suite's reference plans.",
    strategies: "Compare the paper's five logistics strategies.",
    demonstrations: "Export solver plans as a dataset for imitation learning.",
}
for command in (
    *(demo, solve, check, report, orders, replan, preprocess, run, bench, verify, merge, table, study),
    *(
        import_,
        generate,
        assemble,
        schema,
        export,
        compile_,
        references,
        strategies,
        computation,
        train,
        demonstrations,
    ),
):
    app.command(command.__name__.rstrip("_"), short_help=_SHORT_HELP.get(command))(command)


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    stderr.print(f"warning: {message}", soft_wrap=True)


@contextmanager
def _signals_like_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, so that no work is lost. Signals that are ignored stay so."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    taken = [number for number in numbers if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def main() -> None:
    """Run the command line. Bad input ends in a message and exit code 2."""
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # users' names may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        with _signals_like_ctrl_c():
            try:
                app(obj=time.process_time())  # the start-up time, which counts against a time limit
            finally:
                sys.stdout.flush()
    except InputError as error:
        stderr.print(f"error: {error}", soft_wrap=True)
        sys.exit(EXIT_BAD_INPUT)
    except OSError as error:
        if error.errno not in _OUTPUT_LOST or error.filename:
            raise
        discard(sys.stdout)
        stderr.print(f"error: the result cannot be printed ({error.strerror}).")
        sys.exit(EXIT_BAD_INPUT)
    except MemoryError:
        stderr.print("error: memory ran out. Use fewer periods or a smaller case, or allow more memory.")
        sys.exit(EXIT_BAD_INPUT)
    except SystemExit:
        gc.freeze()  # or the interpreter sweeps every module's objects on its way out
        raise
