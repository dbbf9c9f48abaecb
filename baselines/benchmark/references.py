"""Reference plans and bounds: reading, verifying, solving and improving them."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from itertools import starmap
from pathlib import Path

from ...core import InputError, InputWarning, Plan, Scenario, check, load_plan
from ...core.files.writing import StrPath
from ...core.model.plan import PROVEN_GAP, is_proven, travel_cost
from ...core.runtime.arguments import require_number
from .cache import content_digest, digest, warn_of_cache
from .journal import Journal
from .saving import NotSavedError
from .scoring.rounding import BOUND_TOLERANCE, ROUNDING, exceeds
from .suite import REFERENCE_TIME_LIMIT_S, Storm, Suite, freeze_storms, load_suite, make_suite_folder
from .workers.execution import Execution, Progress
from .workers.pool import Failure


class BoundExceededError(RuntimeError):
    """A valid plan is worth more than a bound, so the bound, the checker or an environment is wrong."""


@dataclass(frozen=True)
class SolveJob:
    """A run of the solver."""

    scenario: Scenario
    time_limit_s: float
    workers: int = 1
    seed: int = 0
    warm_start: Plan | None = None

    def __call__(self) -> Plan:
        from ...milp.solving import solve_as_study
        from ..policies.solving import load_solver

        load_solver()
        return solve_as_study(
            self.scenario,
            time_limit_s=self.time_limit_s,
            workers=self.workers,
            seed=self.seed,
            warm_start=self.warm_start,
        )


def update_references(
    suite: StrPath,
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    again: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> dict[str, Plan]:
    """Make a suite's missing storms and references, and work on the unproven ones, or with `again` on all.

    A stored plan or bound gives way only to a better one, and an interrupted call resumes. Returns the
    references by storm. If the suite cannot store them, the InputError has them as its `result`.
    """
    freeze_storms(suite)
    loaded, execution = load_suite(suite), Execution(jobs, scheduler, on_progress)
    time_limit_s = _time_limit(loaded, time_limit_s)
    shelf = _Shelf(loaded)
    wanted = [storm for storm in shelf.storms if again or not _is_optimal(shelf.get(storm))]
    if not wanted:
        return shelf.by_name()
    shelf.require_room()
    run = ["references", os.path.abspath(loaded.folder), loaded.digest, time_limit_s, seed, again]
    journal = Journal(digest([*run, version("gridmend")]), Plan)
    finished, pending = journal.resume(), []
    for storm in wanted:
        plan = finished.get(shelf.key(storm))
        if plan and not _fault_of(plan, storm.scenario):
            shelf.offer(storm, plan)
        else:
            pending.append(storm)
    with _solving(pending, shelf, execution, time_limit_s, seed, len(finished)) as solved:
        for storm, plan in solved:
            _warn_if_not_proven_again(storm, plan, shelf.get(storm))
            journal.record(shelf.key(storm), shelf.offer(storm, plan))
    if faults := shelf.retry():
        kept = "The plans are kept: once the folder can be written, the same run saves them without solving."
        raise NotSavedError.of(faults, shelf.by_name(), kept if journal.whole else "")
    journal.discard()
    return shelf.by_name()


def _warn_if_not_proven_again(storm: Storm, solved: Plan, stored: Plan | None) -> None:
    if _is_optimal(stored) and not _is_optimal(solved):
        warnings.warn(
            f"{storm.name}: this run did not reproduce the stored proof, which is kept. "
            "A longer time limit may.",
            InputWarning,
            stacklevel=3,
        )


def references_of(suite: Suite, execution: Execution, time_limit_s: float | None = None) -> dict[str, Plan]:
    """Every storm's reference, solving those that have none. One that cannot be stored costs a warning."""
    time_limit_s = _time_limit(suite, time_limit_s)
    shelf = _Shelf(suite)
    missing = [storm for storm in shelf.storms if shelf.get(storm) is None]
    with _solving(missing, shelf, execution, time_limit_s) as solved:
        for storm, plan in solved:
            shelf.offer(storm, plan)
    if faults := shelf.retry():
        loss = f"{len(faults)} of the references will be solved again next time"
        warnings.warn(f"{loss}. {next(iter(faults.values()))}", InputWarning, stacklevel=2)
    return shelf.by_name()


def _time_limit(suite: Suite, given_s: float | None) -> float:
    if given_s is None:
        given_s = suite.manifest.time_limit_s if suite.manifest else REFERENCE_TIME_LIMIT_S
    require_number("time_limit_s", given_s, least=0.001)
    return given_s


@contextmanager
def _solving(
    storms: list[Storm],
    shelf: "_Shelf",
    execution: Execution,
    time_limit_s: float,
    seed: int = 0,
    resumed: int = 0,
) -> Iterator[Iterator[tuple[Storm, Plan]]]:
    """Each storm with its new plan, as it is solved."""
    workers = 1 if execution.scheduler else max(1, execution.processes // max(len(storms), 1))
    jobs = [SolveJob(storm.scenario, time_limit_s, workers, seed, shelf.get(storm)) for storm in storms]

    def solved(index: int, result: Plan | Failure) -> tuple[Storm, Plan]:
        if isinstance(result, Failure):
            raise InputError(f"{storms[index].name}: its reference could not be solved: {result.cause}")
        return storms[index], result

    with execution.run("references", jobs, resumed) as finished:
        yield starmap(solved, finished)


class _Shelf:
    """A suite's best plans, which are written to the suite or the cache wherever that works."""

    def __init__(self, suite: Suite) -> None:
        self._suite = suite
        self._keys = {s.name: s.name if suite.manifest else content_digest(s.scenario) for s in suite.storms}
        self.storms = list({self.key(storm): storm for storm in suite.storms}.values())
        self._plans = {self.key(storm): stored_reference(suite, storm) for storm in self.storms}
        self._unsaved: set[str] = set()
        self._warned = False

    def key(self, storm: Storm) -> str:
        """In the cache, equal storms share one reference."""
        return self._keys[storm.name]

    def get(self, storm: Storm) -> Plan | None:
        return self._plans[self.key(storm)]

    def by_name(self) -> dict[str, Plan]:
        return {storm.name: plan for storm in self._suite.storms if (plan := self.get(storm))}

    def require_room(self) -> None:
        """Refuse, before any work, a versioned suite that plainly cannot store a reference."""
        if self._suite.manifest:
            path = self._suite.reference_path(self.storms[0])
            make_suite_folder(path.parent)
            if not os.access(path.parent, os.W_OK):
                raise InputError(f"{path.parent}: is not writable. Work on a copy of the suite's folder.")

    def offer(self, storm: Storm, solved: Plan) -> Plan:
        """Keep what is better in `solved`, and give the storm's reference."""
        best = best_of(storm, solved, self.get(storm))
        if best != self.get(storm):
            self._plans[self.key(storm)] = best
            self._unsaved.add(storm.name)
            self._save(storm)
        return best

    def retry(self) -> dict[Path, str]:
        """Save what could not be saved, or has gone since. Gives a versioned suite's remaining faults."""
        faults = [(storm, self._save(storm)) for storm in self.storms if not self._is_stored(storm)]
        return {self._suite.reference_path(storm): fault for storm, fault in faults if fault}

    def _is_stored(self, storm: Storm) -> bool:
        try:
            return storm.name not in self._unsaved and os.path.isfile(self._suite.reference_path(storm))
        except InputError:
            return False

    def _save(self, storm: Storm) -> str | None:
        plan = self.get(storm)
        assert plan
        try:
            path = self._suite.reference_path(storm)
            path.parent.mkdir(exist_ok=True)
            plan.save(path)
        except (OSError, InputError) as error:
            if self._suite.manifest:
                cause = error if isinstance(error, OSError) else error.__cause__
                reason = f" ({cause.strerror})" if isinstance(cause, OSError) else ""
                path = self._suite.reference_path(storm)
                return f"{path}: cannot be written{reason}. Make its folder writable, with free space."
            if not self._warned:
                warn_of_cache("references are not being saved, so the next run will solve them again", error)
            self._warned = True
        else:
            self._unsaved.discard(storm.name)
        return None


def stored_reference(suite: Suite, storm: Storm) -> Plan | None:
    """The storm's reference, once the checker has confirmed it, or None if there is none yet."""
    try:
        path = suite.reference_path(storm)
        if not os.path.isfile(path):
            return None
        plan = _without_older_claims(load_plan(path), storm.scenario)
        if fault := _fault_of(plan, storm.scenario):
            raise InputError(f"{path}: {fault}. Restore both files, or delete this one to solve it anew.")
    except InputError:
        if suite.manifest is None:
            return None  # a damaged or absent cache only costs time
        raise
    return plan


def best_of(storm: Storm, solved: Plan, stored: Plan | None) -> Plan:
    """The better plan with the tighter bound."""
    plans = [solved] if stored is None else [stored, solved]
    cost = max(travel_cost(storm.scenario, plan) for plan in plans)
    plan = solved if stored is None or exceeds(solved.objective, stored.objective, cost, ROUNDING) else stored
    bound = min((plan.bound for plan in plans if plan.bound is not None), default=None)
    if exceeds(plan.objective, bound, cost):
        raise BoundExceededError(f"{storm.name}: a plan earns {plan.objective}, above the bound {bound}.")
    settings = {**plan.settings, "scenario_digest": content_digest(storm.scenario)}
    merged = Plan.model_validate(plan.to_dict() | {"bound": bound, "settings": settings})
    return merged.model_copy(update={"status": "optimal" if _proven(merged, storm.scenario) else "feasible"})


def _is_optimal(plan: Plan | None) -> bool:
    return plan is not None and plan.status == "optimal"


def _proven(plan: Plan, scenario: Scenario) -> bool:
    return is_proven(plan.objective, plan.bound, scenario.demand_worth())


def _without_older_claims(plan: Plan, scenario: Scenario) -> Plan:
    """Earlier releases measured the gap against the objective alone, and the first did so absolutely below
    an objective of 1. Drop what held only by that."""
    if plan.bound is None:
        return plan
    gap, is_small = plan.bound - plan.objective, abs(plan.objective) < 1
    if (
        is_small
        and -gap <= BOUND_TOLERANCE
        and exceeds(plan.objective, plan.bound, travel_cost(scenario, plan))
    ):
        return plan.model_copy(update={"status": "feasible", "bound": None})
    if gap <= PROVEN_GAP * max(abs(plan.objective), 1) and not _proven(plan, scenario):
        return plan.model_copy(update={"status": "feasible"})
    return plan


def _fault_of(plan: Plan, scenario: Scenario) -> str | None:
    if plan.settings.get("scenario_digest") != content_digest(scenario):
        return "was solved for another scenario than the one that is now in the suite"
    if plan.preprocessed or plan.conditions:
        return "was solved under a restriction, so its bound is not the scenario's"
    result = check(scenario, plan)
    if not result.valid:
        return f"breaks a rule: {result.violations[0]}"
    cost = travel_cost(scenario, plan)
    if exceeds(result.objective, plan.objective, cost) or exceeds(plan.objective, result.objective, cost):
        return f"states an objective of {plan.objective}, but earns {result.objective}"
    if exceeds(plan.objective, plan.bound, cost):
        return f"earns {plan.objective}, above its own bound of {plan.bound}"
    if plan.status == "optimal" and not _proven(plan, scenario):
        return f"is marked optimal, which its bound of {plan.bound} does not prove"
    return None
