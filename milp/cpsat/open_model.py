"""`build_model`: the CP-SAT model for users who want to add to it and run the solver themselves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ...core.checking.checker import check
from ...core.errors import InputError
from ...core.files.writing import StrPath
from ...core.loading import load_scenario
from ...core.model.plan import PROVEN_GAP, Period, Plan, load_plan
from ...core.model.scenario import Scenario
from ...core.runtime.memory import require_memory
from ...core.user_rules.reading import GivenRules, PlanTerms, read_rules
from ...core.user_rules.terms import Decision, Term, several
from ..budget import Budget
from ..certificate import certified, least_term, versions_in_use
from ..lp.set_points import complete
from ..model.program import ONE, Builder, TooLarge, scaled
from ..model.recovery import RecoveryModel
from ..model.rule_rows import Sum
from ..model.visible import Visible
from ..parameters import PROVING
from ..problem import frame_problem
from .added_constraints import added_rows
from .exclusion import exclusion_row
from .quantities import Quantity, fraction, in_one_step
from .rounding import round_outward
from .search import TUNED, to_cp_model

_WIDEST = 2**40  # the range of a variable that `abs`, `min` or `max` adds
_HINT_S = 10.0


def build_model(scenario: Scenario | StrPath, *, rules: GivenRules = ()) -> "CpSatModel":
    """The whole co-optimisation as a CP-SAT model, with any `rules` of your own. See docs/cpsat.md.

    No valid plan is left out of it, so you may add any constraint.
    """
    scenario = load_scenario(scenario)
    require_memory(scenario, "solve")
    try:
        return CpSatModel(scenario, rules)
    except TooLarge:
        raise InputError(
            f"{scenario.name} is too large for one CP-SAT model. Use `solve`, or fewer periods."
        ) from None


class CpSatModel:
    """`cp_model` is a `CpModel` that maximises `objective`. The methods give its variables by their meaning.

    `served`, `closed`, `repaired` and `at` are Boolean variables. `output_kw` and `stored_kwh` are
    `Quantity`s.
    """

    def __init__(self, scenario: Scenario, rules: GivenRules) -> None:
        self.scenario: Scenario = scenario
        self.periods: range = range(1, scenario.periods + 1)
        self._rules, self._terms = read_rules(scenario, rules), PlanTerms(scenario)
        scope = frame_problem(scenario, rules=self._rules, visible=Visible.everything(scenario))
        self._model = RecoveryModel(scope, Budget(math.inf))
        self._program, self._free = self._model.program.reduced()
        self._integer = round_outward(self._program)
        self._position = {column: index for index, column in enumerate(self._free.tolist())}
        self._used: list[Sum] = []  # the quantities that the user has asked for
        self.cp_model: cp_model.CpModel = to_cp_model(self._integer)
        objective, scale = self.cp_model.proto.objective, self._integer.value_scale
        objective.scaling_factor, objective.offset = -1 / scale, -self._program.offset * scale
        self._built_objective, self._built_constraints = str(objective), len(self.cp_model.proto.constraints)
        self._name_variables()
        first = [
            self._position[c]
            for c in self._model.routing_columns(PROVING.repairs_first, PROVING.sources_first)
            if c in self._position
        ]
        variables = list(map(self.cp_model.get_int_var_from_proto_index, first))
        self.cp_model.add_decision_strategy(variables, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)

    def served(self, node: str, t: int) -> cp_model.IntVar:
        """1 if that load is served in period `t`."""
        return self._boolean(self._terms.served(node, t))

    def closed(self, branch: str, t: int) -> cp_model.IntVar:
        """1 if the branch is closed. Period 0 is the normal state, with faults and outages open."""
        return self._boolean(self._terms.closed(branch, t))

    def repaired(self, branch: str, t: int) -> cp_model.IntVar:
        """1 if the fault may close in period `t`."""
        return self._boolean(self._terms.repaired(branch, t))

    def at(self, unit: str, place: str, t: int) -> cp_model.IntVar:
        """1 if the crew or source is at that place."""
        return self._boolean(self._terms.at(unit, place, t))

    def output_kw(self, source: str, t: int) -> Quantity:
        """The source's real power, which is negative while it charges."""
        return self._quantity(self._terms.output_kw(source, t))

    def stored_kwh(self, source: str, t: int) -> Quantity:
        """A battery's charge, or a generator's fuel, after period `t`."""
        return self._quantity(self._terms.stored_kwh(source, t))

    def max(self, *terms: Any) -> Any:
        """A new variable that equals the largest of some expressions, quantities or numbers."""
        parts, step = in_one_step(several(terms))
        largest = self.cp_model.new_int_var(-_WIDEST, _WIDEST, f"max[{len(self.cp_model.proto.variables)}]")
        self.cp_model.add_max_equality(largest, parts)
        return largest if step == 1 else Quantity(largest, step)

    def min(self, *terms: Any) -> Any:
        """The least of them."""
        return -self.max(*(-term for term in several(terms)))

    def abs(self, term: Any) -> Any:
        """The absolute value."""
        return self.max(term, -term)

    @property
    def objective(self) -> cp_model.LinearExpr:
        """What the model maximises, for use in an objective of your own."""
        valued = np.flatnonzero(self._integer.value).tolist()
        variables = list(map(self.cp_model.get_int_var_from_proto_index, valued))
        values = (self._integer.value[valued] / self._integer.value_scale).tolist()
        return cp_model.LinearExpr.weighted_sum(variables, values) + self._program.offset

    def solver(self) -> cp_model.CpSolver:
        """A new `CpSolver` with the parameters that `solve` uses, which suit this model."""
        solver = cp_model.CpSolver()
        solver.parameters.merge_text_format(TUNED)
        solver.parameters.catch_sigint_signal = True
        return solver

    def hint(self, plan: Plan | StrPath) -> None:
        """Give CP-SAT a plan to start from, in place of any earlier hint.

        CP-SAT makes good use only of a hint for every variable, so this finds the flows that go with the
        plan. If the plan breaks one of your constraints, only its own decisions are hinted.
        """
        plan = load_plan(plan)
        check(self.scenario, plan)  # refuses another scenario's plan
        decided = {}
        for decision in self._booleans():
            kind, item, t, place = decision
            period, ((column, _),) = plan.periods[t - 1], self._model.decisions.sum_for(decision)
            if column in self._position and kind != "repaired":
                value = period.place_of(item) == place if kind == "at" else item in getattr(period, kind)
                decided[self._position[column]] = int(value)
        self._set_hint(decided)
        solver = cp_model.CpSolver()
        solver.parameters.merge_text_format(
            "fix_variables_to_their_hinted_value: true  num_workers: 1  linearization_level: 2 "
            f"max_time_in_seconds: {_HINT_S}"
        )
        if solver.solve(self.cp_model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._set_hint(dict(enumerate(solver.response_proto.solution)))

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        """The answer of a solver that has solved `cp_model`, as a checked plan with exact set points.

        Its bound holds for the model with your constraints. It has none if you changed the objective.
        """
        try:
            integers = list(solver.response_proto.solution)
        except RuntimeError:
            raise InputError("The solver has not run. Call solver.solve(model.cp_model) first.") from None
        if len(integers) < len(self._free):
            status = solver.status_name(solver.response_proto.status)
            raise InputError(f"The solver has no solution of this model: its status is {status}.")
        steps = np.where(self._program.scaling_step > 0, self._program.scaling_step, 1.0)
        solution = self._model.program.expand(self._free, np.array(integers[: len(steps)]) * steps)
        periods = self._exact_periods(solution, integers)
        verdict = check(self.scenario, plan := Plan(periods=periods), rules=self._rules)
        if not verdict.valid:
            raise InputError(f"CP-SAT's answer breaks a rule once it is exact: {verdict.violations[0]}")
        header = {
            "scenario": self.scenario.name,
            "objective": verdict.objective,
            "versions": versions_in_use(),
        }
        plan = Plan(
            **header, conditions=(*self._rules.conditions, "the user's CP-SAT model"), periods=plan.periods
        )
        plan = plan.with_settings(
            demand_worth=self.scenario.demand_worth(), added_to_objective=verdict.added_to_objective
        )
        if str(self.cp_model.proto.objective) != self._built_objective:
            return plan
        bound = solver.best_objective_bound + self._integer.value_lost
        return certified(
            plan.with_settings(bound_engine="CP-SAT"), bound, PROVEN_GAP, least_term(self.scenario)
        )

    def _exact_periods(self, solution: np.ndarray, integers: list[int]) -> tuple[Period, ...]:
        """Quantities that the user may have constrained keep CP-SAT's values, as nearly as they can."""
        model, budget, program = self._model, Budget(math.inf), self._model.program
        flows = {
            index: (c, float(1 / step))
            for c, index in self._position.items()
            if (step := program.scaling_step[c])
        }
        constraints = self.cp_model.proto.constraints
        added = [constraints[index] for index in range(self._built_constraints, len(constraints))]
        builder = Builder(budget)
        builder.columns(program.low[2:], program.high[2:])
        for terms, low, high in added_rows(added, integers, flows):
            size = max((abs(factor) for column, factor in terms if column != ONE), default=1.0)
            builder.row(scaled(terms, 1 / size), low / size, high / size)
        narrowed = program.with_rows_of(builder.finish())
        used = [column for terms in self._used for column, _ in terms]
        for steps in (0, 1, 10, 100):
            low, high, reach = program.low.copy(), program.high.copy(), steps * program.scaling_step[used]
            low[used], high[used] = (
                np.clip(solution[used] + way * reach, low[used], high[used]) for way in (-1, 1)
            )
            if periods := complete(model, solution, budget, replace(narrowed, low=low, high=high)):
                return model.scope.units.to_kw(periods)
        if row := exclusion_row(program, solution, budget):
            columns = np.flatnonzero(row[0]).tolist()
            self.cp_model.add(
                sum(int(row[0][column]) * self._variable(column) for column in columns) <= int(row[1])
            )
        raise InputError(
            "CP-SAT's answer fits only the rounded model, and no exact flows go with it. "
            + ("It is now ruled out, so solve again." if row else "Solve again with another `random_seed`.")
        )

    def _booleans(self) -> Iterator[Decision]:
        scenario = self.scenario
        places = [(crew.id, place) for crew in scenario.crews for place in scenario.crew_places]
        places += [(unit.id, place) for unit in scenario.mobile_sources for place in scenario.source_places]
        for t in self.periods:
            yield from (Decision("served", node.id, t) for node in scenario.network.nodes)
            yield from (Decision("closed", branch, t) for branch in scenario.switchable)
            yield from (Decision("repaired", fault.branch, t) for fault in scenario.damage)
            yield from (Decision("at", unit, t, place) for unit, place in places)

    def _name_variables(self) -> None:
        """A decision's variable is named as its method is called. The others are named after their part."""
        names = {
            c: f"{part}[{c - columns.start}]" for part, columns in self._model.parts.items() for c in columns
        }
        for (unit, t), columns in self._model.dispatch.drawing.items():
            names |= {column: f"given_steps({unit},{t})[{index}]" for index, column in enumerate(columns)}
        for decision in reversed(list(self._booleans())):
            kind, item, t, place = decision
            names[self._model.decisions.sum_for(decision)[0][0]] = (
                f"{kind}({','.join(filter(None, (item, place)))},{t})"
            )
        for variable, column in zip(self.cp_model.proto.variables, self._free.tolist(), strict=True):
            variable.name = names[column]

    def _set_hint(self, values: dict[int, int]) -> None:
        self.cp_model.clear_hints()
        self.cp_model.proto.solution_hint.vars.extend(list(values))
        self.cp_model.proto.solution_hint.values.extend(list(values.values()))

    def _sum(self, term: Term) -> Sum:
        constant, weights = term.linear()
        decision = next(iter(weights), None)
        return (
            self._model.decisions.sum_for(decision) if isinstance(decision, Decision) else [(ONE, constant)]
        )

    def _variable(self, column: int) -> cp_model.IntVar:
        if column in self._position:
            return self.cp_model.get_int_var_from_proto_index(self._position[column])
        return self.cp_model.new_constant(round(self._model.program.low[column]))

    def _boolean(self, term: Term) -> cp_model.IntVar:
        ((column, factor),) = self._sum(term)
        return self._variable(column) if factor else self.cp_model.new_constant(0)

    def _quantity(self, term: Term) -> Quantity:
        program, total = self._model.program, Quantity(self.cp_model.new_constant(0), Fraction(1))
        self._used.append(terms := self._sum(term))
        for column, factor in terms:
            if column in self._position:
                total += Quantity(self._variable(column), fraction(program.scaling_step[column])) * factor
            else:
                total += factor * program.low[column]
        return total
