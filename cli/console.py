"""What all commands share: the two streams, exit codes and common arguments."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Annotated, Any

import typer
from rich.console import Console

from ..core import InputError
from ..core.files.writing import StrPath, require_writable, try_saving

EXIT_RULE_BROKEN = 1
EXIT_BAD_INPUT = 2


class _ErrorIgnoringStream:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            discard(self._stream)


class _MessageConsole(Console):
    """A console that survives the loss of its terminal or pipe, so that the result is still saved."""

    @property
    def file(self) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return _ErrorIgnoringStream(super().file)


def discard(stream: IO[str]) -> None:
    """Send the rest of a broken stream nowhere, or flushing it at exit would fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


# Markup and emoji are off, so that names from users' files stay text.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = _MessageConsole(markup=False, emoji=False, highlight=False, stderr=True)


def output_option(metavar: str, help: str) -> Any:
    """The option `--output`, or `-o`."""
    return typer.Option("--output", "-o", metavar=metavar, help=help)


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name such as lei-33.")
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file.")]
PlanOutput = Annotated[Path | None, output_option("PLAN", "Save the plan here.")]
Encoding = Annotated[str | None, typer.Option(help="The code page of files that are not Unicode, as cp1252.")]
StartTime = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The clock at the start, as 2026-03-14T06:30 or '2026-03-14T06:30 Europe/London'.",
    ),
]
Isolation = Annotated[
    str,
    typer.Option(
        help="branch: a fault opens for free. switches: it darkens its section until it is repaired. "
        "sections: until it is also closed."
    ),
]
Reserve = Annotated[
    float, typer.Option(help="The share of followers' output that a microgrid must hold in reserve.")
]
RuleOption = Annotated[
    list[str] | None,
    typer.Option(
        "--rule", metavar="MODULE:FUNCTION", help="A constraint or objective term of your own. Repeatable."
    ),
]
MethodOption = Annotated[
    str, typer.Option(metavar="NAME", help="portfolio, or cpsat for bounds from CP-SAT alone.")
]
PhysicsOption = Annotated[
    str | None,
    typer.Option(
        "--physics",
        metavar="NAME",
        help="linear, ac or opendss: the power flow to pass. [default: the scenario's]",
    ),
]
FinishRepairs = Annotated[
    bool | None,
    typer.Option(
        "--finish-repairs/--no-finish-repairs",
        help="Repair every fault, and end in the normal state. [default: in a real event]",
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def chosen_physics(
    physics: Any, ac_flag: str, ac: bool, opendss: Path | None, encoding: str | None = None
) -> Any:
    """The power flow that the options name, if any. Refuses options that do not go together."""
    named = {ac_flag: ac and "ac", "--opendss": opendss and "opendss", f"--physics {physics}": physics}
    named = {flag: name for flag, name in named.items() if name}
    if len(set(named.values())) > 1:
        raise InputError(f"{' and '.join(named)} each name a power flow. Keep one; OpenDSS is the fullest.")
    if encoding and not opendss:
        raise InputError(
            "--encoding is that of an OpenDSS script. Add --opendss MASTER.dss, or leave it out."
        )
    return next(iter(named.values()), None)


def require_output(output: Path | None, *inputs: StrPath | None) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if output is None:
        return
    require_writable(output)
    if output.is_file() and any(path and os.path.exists(path) and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: is one of the inputs, and would be overwritten. Choose another name.")


def require_plan_output(output: Path | None, *inputs: StrPath | None) -> None:
    """As `require_output`, and refuse a name that promises a spreadsheet."""
    if output and output.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv"):
        raise InputError(
            f"{output}: a plan is JSON. Save it as {output.with_suffix('.json').name}, and then make a "
            "spreadsheet of it with `gridmend orders`."
        )
    require_output(output, *inputs)


def saving(output: Path | None, save: Callable[[Path], object]) -> AbstractContextManager[None]:
    """Save to `output`, if there is one, around a block that prints the result. See `saving_all`."""
    return saving_all({} if output is None else {output: save})


@contextmanager
def saving_all(saves: Mapping[Path, Callable[[Path], object]]) -> Iterator[None]:
    """Try every save, run the block whatever happened, and only then raise one InputError for the failures.

    That error takes precedence over an exit code that the block asks for.
    """
    errors = []
    for path, save in saves.items():
        if (error := try_saving(save, path)) is not None:
            errors.append(error)
        else:
            stderr.print(f"saved {path}", soft_wrap=True)
    try:
        yield
    except typer.Exit:
        if not errors:
            raise
    if errors:
        raise InputError("\n".join(errors))


def print_json(document: Any) -> None:
    """Print the one JSON document of a `--json` run."""
    print(json.dumps(document, indent=1, allow_nan=False))
