"""What the checks under AC and in OpenDSS share: the verdict, and which violations count against a plan."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

from ..checking.checker import CheckResult, Violation
from ..checking.powerflow import POWER_TOLERANCE_KW, power_flow
from ..files.writing import StrPath
from ..model.intact import intact_needs, needed_rating_kva
from ..model.plan import History, Period, Plan, SourceDecision
from ..model.records import FrozenDict
from ..model.scenario import Scenario

_TAP_STEP_PU = 0.00625  # of a standard regulator, which has 16 steps for 10%


class FullerCheck(ABC):
    """Judges any number of plans of one scenario in a power flow that has more than the linear model.

    `excused` lists the pre-existing violations: those of the intact feeder, each at its worst.
    """

    physics: str
    # The script and encoding that a plan must record, if its network does not name that script.
    named_script: Mapping[str, str | None] = FrozenDict()
    excused: tuple[Violation, ...] = ()
    longest_check_s = 0.0  # a search records this, to leave enough of its time limit for the last check

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._is_strict = scenario, False

    @contextmanager
    def strictly(self) -> Iterator[None]:
        """Within the block, a voltage that is too low does not get the scenario's tolerance."""
        self._is_strict = True
        try:
            yield
        finally:
            self._is_strict = False

    def tolerates(self, violation: Violation) -> bool:
        """Whether it is a voltage within the scenario's tolerance of its limit."""
        beyond_pu = abs(violation.value - violation.limit)
        return violation.rule.endswith("-voltage") and beyond_pu <= self.scenario.voltage_tolerance_pu

    @abstractmethod
    def check(self, plan: Plan | History | StrPath) -> CheckResult:
        """The violations of the rules and of this power flow."""

    @abstractmethod
    def violations(self, periods: Sequence[Period], only: int | None = None) -> Sequence[Violation]:
        """Those of this power flow alone, in all periods or `only` one, before which no losses count."""

    def _caused(self, periods: Sequence[Period], found: Iterable[Violation]) -> list[Violation]:
        """The violations that count against the plan.

        The limits in `found` are already as wide as the intact feeder needs. But any switching moves every
        voltage a little, and with it every current. In a real event, that alone is no reason to cut off a
        load. So a pre-existing violation may get worse by one step of a tap if it is a voltage. If it is an
        overload, it may get worse by the ratio of the voltage limits, as long as no load has been added.
        """
        scenario, caused = self.scenario, []
        before = {_kind(each) for each in self.excused} if scenario.tolerates_preexisting else set()
        swing, flows = scenario.network.v_max / scenario.network.v_min, {}
        for violation in found:
            is_preexisting, t = _kind(violation) in before, violation.period
            if violation.rule.endswith("-voltage"):
                if self.tolerates(violation) and not (self._is_strict and violation.value < violation.limit):
                    continue
                if is_preexisting and abs(violation.value - violation.limit) <= _TAP_STEP_PU:
                    continue
            elif is_preexisting and violation.value <= violation.limit * swing:
                if t not in flows:
                    flows[t] = power_flow(scenario, t, periods[t - 1]).flow_kva
                carried_kva = needed_rating_kva(flows[t].get(violation.item, 0j))
                if carried_kva <= self._intact_kva.get(violation.item, 0.0) + POWER_TOLERANCE_KW:
                    continue
            caused.append(violation)
        return caused

    @cached_property
    def _intact_kva(self) -> dict[str, float]:
        return intact_needs(self.scenario).s_max_kva


def intact_period(scenario: Scenario) -> Period:
    """Every load served, every switch in its normal state, and no source connected."""
    return Period(
        sources={source.id: SourceDecision(at=None) for source in scenario.sources},
        closed=tuple(branch.id for branch in scenario.network.branches if not branch.normally_open),
        served=tuple(node.id for node in scenario.network.nodes),
    )


def worst_of_each(violations: Iterable[Violation]) -> list[Violation]:
    """One for each rule, item and direction."""
    worst: dict[object, Violation] = {}
    for violation in violations:
        other = worst.setdefault(_kind(violation), violation)
        if abs(violation.value - violation.limit) > abs(other.value - other.limit):
            worst[_kind(violation)] = violation
    return list(worst.values())


def _kind(violation: Violation) -> tuple[str, str, bool]:
    return violation.rule, violation.item, violation.value > violation.limit
