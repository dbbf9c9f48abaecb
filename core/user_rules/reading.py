"""Running a user's rule functions, and recording what they say."""

import inspect
import math
import pkgutil
import runpy
import sys
import traceback
from collections.abc import Callable, Collection, Iterable
from numbers import Integral
from pathlib import Path

from ..errors import InputError, suggest
from ..model.scenario import Generator, Scenario, Storage
from .rules import NO_RULES, Maximum, Requirement, Rules
from .terms import Comparison, Decision, Linear, Term, Variable, as_term, several

Rule = Callable[["RuleModel"], object]
GivenRules = Rule | Iterable[Rule] | Rules | None


class PlanTerms:
    """The terms that stand for a plan's decisions. Periods count from 1, and period 0 is the start."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.periods = range(1, scenario.periods + 1)
        self._nodes = {node.id for node in scenario.network.nodes}
        self._branches = {branch.id for branch in scenario.network.branches}
        self._switchable, self._initially_closed = set(scenario.switchable), set(scenario.initially_closed)
        self._faults = {fault.branch for fault in scenario.damage}
        self._outages = {outage.branch: outage.until for outage in scenario.outages}
        self._sources = {source.id: source for source in scenario.sources}
        self._starts = {c.id: c.depot for c in scenario.crews} | {s.id: s.start for s in scenario.sources}
        self._places = {"crew": set(scenario.crew_places), "source": set(scenario.source_places)}

    def served(self, node: str, t: int) -> Term:
        """1 if that load is served in period `t`."""
        return self._term(Decision("served", _known(node, self._nodes, "a node"), self._period(t, first=1)))

    def closed(self, branch: str, t: int) -> Term:
        """1 if the branch is closed. Period 0 is the normal state, with faults and outages open."""
        branch, t = _known(branch, self._branches, "a branch"), self._period(t)
        if branch not in self._switchable:
            return Term(constant=1.0)
        return self._term(Decision("closed", branch, t), at_start=branch in self._initially_closed)

    def repaired(self, branch: str, t: int) -> Term:
        """1 if the fault may close in period `t`, which is after the period in which its repair ends."""
        branch, t = _known(branch, self._faults | self._outages.keys(), "a damaged branch"), self._period(t)
        if branch not in self._faults:
            return Term(constant=float(t > self._outages[branch]))
        return self._term(Decision("repaired", branch, t))

    def at(self, unit: str, place: str, t: int) -> Term:
        """1 if the crew or source is at that place."""
        unit, t = _known(unit, self._starts, "a crew or source"), self._period(t)
        if unit in self._sources and self._sources[unit].fixed:
            return Term(constant=float(_known(place, self._nodes, "a node") == self._starts[unit]))
        if unit in self._sources:
            place = _known(place, self._places["source"], "a site or yard")
        else:
            place = _known(place, self._places["crew"], "a depot or damaged branch")
        return self._term(Decision("at", unit, t, place), at_start=place == self._starts[unit])

    def output_kw(self, source: str, t: int) -> Term:
        """The source's real power, which is negative while it charges."""
        return self._term(Decision("output_kw", _known(source, self._sources, "a source"), self._period(t)))

    def stored_kwh(self, source: str, t: int) -> Term:
        """A battery's charge, or a generator's fuel, after period `t`."""
        unit = self._sources[_known(source, self._sources, "a source")]
        initial_kwh = unit.soc_initial_kwh if isinstance(unit, Storage) else unit.fuel_kwh
        if initial_kwh is None:
            raise InputError(f"{unit.id!r} has unlimited fuel. Give it `fuel_kwh`, or add up m.output_kw.")
        return self._term(Decision("stored_kwh", unit.id, self._period(t)), at_start=initial_kwh)

    def _term(self, decision: Decision, at_start: float = 0.0) -> Term:
        return Term(decision) if decision.t else Term(constant=float(at_start))

    def _period(self, t: int, first: int = 0) -> int:
        if not (isinstance(t, Integral) and first <= t <= len(self.periods)):
            raise InputError(f"The period is {t!r}. Give a whole number from {first} to {len(self.periods)}.")
        return int(t)


class RuleModel(PlanTerms):
    """The `m` that a rule's function is given. It has the `scenario`, and its `periods` from 1 to T."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._names: list[str] = []
        self._requirements: list[Requirement] = []
        self._maxima: list[Maximum] = []
        self._objective = Term()

    def abs(self, term: Term | float) -> Term:
        """The absolute value."""
        return self._maximum([term, -as_term(term)], floor=0.0)

    def max(self, *terms: Term | float | Iterable[Term | float]) -> Term:
        """The largest of several terms, which may also be given as one list."""
        return self._maximum(_as_terms(terms))

    def min(self, *terms: Term | float | Iterable[Term | float]) -> Term:
        """The least of several terms, which may also be given as one list."""
        return -self._maximum([-term for term in _as_terms(terms)])

    def require(self, comparison: Comparison | bool, name: str | None = None) -> None:
        """A constraint, written with <=, >= or ==. `name` labels its violations."""
        if not isinstance(comparison, Comparison | Term) and comparison in (True, False):
            # Both sides were plain numbers, as when a sum is over nothing.
            comparison = Comparison(Term(constant=float(comparison)), ">=", Term(constant=1.0))
        if not isinstance(comparison, Comparison):
            raise InputError("m.require takes one comparison, such as m.served(node, t) >= 1.")
        limit = comparison.right.linear().constant
        low, high = {"<=": (-math.inf, limit), ">=": (limit, math.inf), "==": (limit, limit)}[
            comparison.sense
        ]
        caller, term = sys._getframe(1), (comparison.left - comparison.right + limit).linear()
        line = f"{Path(caller.f_code.co_filename).name}, line {caller.f_lineno}"
        self._requirements.append(Requirement(term, low, high, str(name or self._names[-1]), line))

    def add_to_objective(self, term: Term | float) -> None:
        """A further term to maximise. Subtract a multiple of `max(0, excess)` for a soft constraint."""
        self._objective += term

    def _maximum(self, terms: list, floor: float = -math.inf) -> Term:
        parts = tuple(as_term(term).linear() for term in terms)
        lows, highs = zip(*map(self._range_of, parts), strict=True)
        if not any(part.weights for part in parts):
            return Term(constant=max(highs))
        self._maxima.append(Maximum(parts, lows, max(*lows, floor), max(highs)))
        return Term(len(self._maxima) - 1)

    def _range_of(self, term: Linear) -> tuple[float, float]:
        """The least and the most that the term can be in a valid plan."""
        ends = [[weight * end for end in self._range(each)] for each, weight in term.weights.items()]
        return term.constant + sum(map(min, ends)), term.constant + sum(map(max, ends))

    def _range(self, variable: Variable) -> tuple[float, float]:
        if isinstance(variable, int):
            return self._maxima[variable].low, self._maxima[variable].high
        if not variable.is_amount:
            return 0.0, 1.0
        unit, is_power = self._sources[variable.item], variable.kind == "output_kw"
        if isinstance(unit, Generator):
            return 0.0, unit.available_kw(variable.t) if is_power else unit.fuel_by(variable.t)
        return (
            (-unit.charge_max_kw, unit.discharge_max_kw) if is_power else (unit.soc_min_kwh, unit.soc_max_kwh)
        )

    def _recorded(self) -> Rules:
        objective = self._objective.linear()
        parts = tuple(self._names), tuple(self._requirements), tuple(self._maxima)
        return Rules(*parts, objective, most_added=self._range_of(objective)[1])


def read_rules(scenario: Scenario, rules: GivenRules) -> Rules:
    """Call each rule's function once. Any error in one is an `InputError` that shows the user's line."""
    if isinstance(rules, Rules) or not rules:
        return rules or NO_RULES  # pyright: ignore[reportReturnType]
    model = RuleModel(scenario)
    for rule in rules if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]:
        if not callable(rule):
            raise InputError(f"`rules` holds {rule!r}. Give functions that take one argument, the model.")
        model._names.append(name := _name_of(rule))
        try:
            returned = rule(model)
        except Exception as error:
            raise InputError(f"Rule {name!r}{_where(error)}") from error
        if isinstance(returned, Term | Comparison) or callable(returned) or inspect.isgenerator(returned):
            mend = "Call it with its own arguments first" if callable(returned) else "Call m.require instead"
            raise InputError(
                f"Rule {name!r} returned a {type(returned).__name__}, which has no effect. {mend}."
            )
    return model._recorded()


def import_rules(names: Iterable[str] | None) -> list[Rule]:
    """The functions that a command line names as `module:function`. A module may be in the working folder."""
    return list(map(_import_rule, names or ()))


def _import_rule(name: str) -> Rule:
    module, colon, function = name.rpartition(":")
    if not (module and colon and function):
        raise InputError(f"--rule is {name!r}. Give it as module:function, such as my_rules:deadline.")
    path = Path(module) if module.endswith(".py") else Path(f"{module}.py")
    try:
        if path.is_file():  # by its path, since another module may have its name
            sys.path.append(str(path.parent.absolute()))
            names = {key: value for key, value in runpy.run_path(str(path)).items() if callable(value)}
            return names[_known(function, names, f"a function in {path}")]
        return pkgutil.resolve_name(name)
    except Exception as error:
        raise InputError(f"--rule {name} cannot be loaded{_where(error)}") from error


def _where(error: Exception) -> str:
    """The error's message, after the last line of the user's own code that led to it."""
    ours = (
        str(Path(__file__).parent),
        pkgutil.__file__,
        "<frozen",
        str(Path(inspect.__file__).parent / "importlib"),
    )
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)
    ]
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if not frames:
        return f": {message}"
    return f", {frames[-1].filename}, line {frames[-1].lineno}:\n    {frames[-1].line}\n{message}"


def _name_of(rule: Rule) -> str:
    """The function's name. One that another function made, to give it arguments, has its maker's."""
    function = getattr(rule, "func", rule)  # of a `functools.partial`
    own = getattr(function, "__name__", type(function).__name__)
    makers = getattr(function, "__qualname__", "").split(".<locals>.")[:-1]
    return makers[-1] if makers and own in ("rule", "<lambda>") else own


def _known(name: object, names: Collection[str], what: str) -> str:
    if str(name) not in names:
        raise InputError(f"{name!r} is not {what}. {suggest(name, sorted(names))}")
    return str(name)


def _as_terms(arguments: tuple) -> list[Term]:
    if not (given := several(arguments)):
        raise InputError("m.min and m.max need at least one term.")
    return [as_term(each) for each in given]
