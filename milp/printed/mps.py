"""The printed model as a free-format MPS file.

OR-Tools has a writer, but it rounds coefficients to six digits, which changes the problem.
"""

import math
from collections.abc import Iterator

from ortools.math_opt import model_pb2

from ...core import Restriction, Scenario, load_scenario
from ...core.files.writing import StrPath, require_writable, write_atomically
from ...core.user_rules.reading import GivenRules, read_rules
from .ceilings import tightened
from .formulation import Formulation
from .user_rules import sees_outputs


def export_mps(
    scenario: Scenario | StrPath,
    path: StrPath,
    restriction: Restriction | None = None,
    *,
    rules: GivenRules = (),
) -> None:
    """Write the paper's model to `path` as free-format MPS, for another solver.

    It maximises, and its optimum is the scenario's. A `restriction` from preprocessing narrows it, and
    `rules` of your own add to it.
    """
    require_writable(path)
    scenario = load_scenario(scenario)
    rules = read_rules(scenario, rules)
    model = Formulation(
        scenario if sees_outputs(rules) else tightened(scenario), restriction, rules
    ).model.export_model()
    write_atomically(path, "".join(f"{line}\n" for line in _lines(model)))


def _lines(model: model_pb2.ModelProto) -> Iterator[str]:
    rows = model.linear_constraints
    limits = list(zip(rows.names, rows.lower_bounds, rows.upper_bounds, strict=True))
    yield from (f"NAME {model.name}", "OBJSENSE", "    MAX", "ROWS", " N  objective")
    for name, low, high in limits:  # no row of this model is a range
        yield f" {'E' if low == high else 'L' if low == -math.inf else 'G'}  {name}"
    yield "COLUMNS"
    yield from _columns(model)
    yield "RHS"
    if model.objective.offset:
        yield f"    RHS objective {-model.objective.offset!r}"
    for name, low, high in limits:
        if side := high if low == -math.inf else low:
            yield f"    RHS {name} {side!r}"
    yield "BOUNDS"
    variables = model.variables
    for name, low, high in zip(variables.names, variables.lower_bounds, variables.upper_bounds, strict=True):
        if low == high:
            yield f" FX BOUND {name} {low!r}"
        elif low == -math.inf:  # only a substation's supply, which has no upper bound either
            yield f" FR BOUND {name}"
        else:
            yield from (f" LO BOUND {name} {low!r}", f" UP BOUND {name} {high!r}")
    yield "ENDATA"


def _columns(model: model_pb2.ModelProto) -> Iterator[str]:
    variables, matrix = model.variables, model.linear_constraint_matrix
    row_names = dict(zip(model.linear_constraints.ids, model.linear_constraints.names, strict=True))
    costs = dict(
        zip(model.objective.linear_coefficients.ids, model.objective.linear_coefficients.values, strict=True)
    )
    entries = {column: [("objective", costs.get(column, 0.0))] for column in variables.ids}
    for row, column, value in zip(matrix.row_ids, matrix.column_ids, matrix.coefficients, strict=True):
        entries[column].append((row_names[row], value))
    for integral, marker in ((True, "    MARKER 'MARKER' 'INTORG'"), (False, "    MARKER 'MARKER' 'INTEND'")):
        yield marker
        for column, name, integer in zip(variables.ids, variables.names, variables.integers, strict=True):
            if integer == integral:
                yield from (f"    {name} {row} {value!r}" for row, value in entries[column])
