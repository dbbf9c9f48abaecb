"""How `solve(method="cpsat")` runs CP-SAT: its threads, and the user's parameters and log."""

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from google.protobuf import json_format, text_format
from ortools.sat import sat_parameters_pb2

from ...core.errors import InputError, InputWarning, suggest
from .search import FOLLOW_THE_RELAXATION, Search

Log = bool | Callable[[str], object]
# Each would end a search in a way that could pass for a proof, or change what is being solved.
_OURS = {
    "max_time_in_seconds": "Use `time_limit_s`",
    "max_deterministic_time": "Use `time_limit_s` with `reproducible`",
    "relative_gap_limit": "Use `gap`",
    "absolute_gap_limit": "Use `gap`",
    "fix_variables_to_their_hinted_value": "Use `fixed_routes`",
    "max_number_of_conflicts": "Use `time_limit_s`",
    "stop_after_first_solution": "Use `gap`",
    "stop_after_presolve": "Use `build_model`",
    "stop_after_root_propagation": "Use `build_model`",
    "use_absl_random": "Use `seed`",
}


class CpSatOptions(NamedTuple):
    """By default, one thread and our own parameters."""

    threads: int = 1
    parameters: str = ""  # in protobuf's text format
    log: Log = False

    def apply_to(self, search: Search) -> None:
        """The user's parameters come last, so they win."""
        if self.threads > 1:
            search.tune(_on_threads(self.threads))
        search.tune(self.parameters)
        if self.log:
            search.log_to(self.log if callable(self.log) else lambda line: print(line, file=sys.stderr))


ONE_THREAD = CpSatOptions()


def _on_threads(threads: int) -> str:
    """CP-SAT's usual mix of workers would replace our parameters, so we name our own two.

    One branches on the routes first and the other as CP-SAT sees fit. They share what they learn, and further
    threads repeat them with other seeds.
    """
    return f"""
        num_workers: {threads}  num_full_subsolvers: {threads}  shared_tree_num_workers: 0  use_lns: false
        use_feasibility_jump: false  use_feasibility_pump: false  use_rins_lns: false
        subsolvers: "routes_first"  subsolver_params {{ name: "routes_first" }}
        subsolvers: "own_order"  subsolver_params {{ name: "own_order" {FOLLOW_THE_RELAXATION} }}
    """


def parameter_text(given: Mapping[str, Any] | str | None) -> str:
    """A user's parameters for CP-SAT, as a mapping or in protobuf's text format, once checked."""
    parameters: Any = sat_parameters_pb2.SatParameters()
    try:
        if isinstance(given, str):
            text_format.Parse(given, parameters)
        else:
            for name in set(given or ()) - set(known := parameters.DESCRIPTOR.fields_by_name):
                raise InputError(f"CP-SAT has no parameter {name!r}. {suggest(name, known)}")
            json_format.ParseDict(dict(given or {}), parameters)
    except (text_format.ParseError, json_format.ParseError, TypeError) as error:
        raise InputError(f"`cpsat_parameters` cannot be read: {error}") from error
    for field, _ in parameters.ListFields():
        if field.name in _OURS:
            raise InputError(f"CP-SAT's `{field.name}` is set by `solve`. {_OURS[field.name]} instead.")
    if parameters.HasField("cp_model_presolve") and parameters.cp_model_presolve:
        warnings.warn(
            "CP-SAT's presolve has been known to call a feasible model infeasible (google/or-tools 5274), "
            "which here would give a false bound. Confirm the result without `cp_model_presolve`.",
            InputWarning,
            stacklevel=2,
        )
    return text_format.MessageToString(parameters, as_one_line=True)
