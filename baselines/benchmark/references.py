"""Reference plans and bounds: reading, verifying, solving and improving them."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...core import InputError, InputWarning, Plan, Scenario, check, load_plan
from ...core.files.writing import StrPath
from ...core.model.plan import PROVEN_GAP, is_proven, travel_cost
from ...core.runtime.arguments import require_method, require_number
from .cache import content_digest, digest, reason_for, warn_of_cache
from .journal import Journal
from .saving import NotSavedError
from .scoring.played import Played
from .scoring.rounding import ROUNDING, exceeds
from .suite import REFERENCE_TIME_LIMIT_S, Storm, Suite, freeze_storms, load_suite, make_suite_folder
from .workers.execution import Execution, Progress
from .workers.pool import Failure

# It collects, by storm, the measures of each reference that is verified, so that none is checked twice.
_Measured = dict[str, Played] | None


class BoundExceededError(RuntimeError):
    """A valid plan is worth more than a bound, so the bound, the checker or an environment is wrong."""


def update_references(
    suite: StrPath,
    *,
    time_limit_s: float | None = None,
    seed: int = 0,
    again: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    method: str = "portfolio",
) -> dict[str, Plan]:
    """Make a suite's missing storms and references, and work on the unproven ones, or with `again` on all.

    A stored plan or bound gives way only to a better one, and an interrupted call resumes. Returns the
    references by storm. If the suite cannot store them, the InputError has them as its `result`. `method` is
    as for `solve`. With "cpsat", a reference is unproven until CP-SAT has proven it.
    """
    require_method(method)
    freeze_storms(suite)
    loaded = load_suite(suite)
    store = _Store(loaded, time_limit_s)
    wanted = [key for key, plan in store.plans.items() if again or not _is_optimal(plan, method)]
    if not wanted:
        return store.by_storm()
    if loaded.manifest:  # refuse before any work if the references plainly cannot be stored
        make_suite_folder(folder := loaded.reference_path(loaded.storms[0]).parent)
        if not os.access(folder, os.W_OK):
            raise InputError(f"{folder}: is not writable. Work on a copy of the suite's folder.")
    run = [
        "references",
        os.path.abspath(loaded.folder),
        loaded.digest,
        store.time_limit_s,
        seed,
        again,
        method,
    ]
    journal = Journal(digest([*run, version("gridmend")]), Plan)
    finished, pending = journal.resume(), []
    for key in wanted:
        if key in finished and not _defect_of(finished[key], store.storms[key]):
            store.offer(key, finished[key])
        else:
            pending.append(key)
    store.solve(pending, Execution(jobs, scheduler, on_progress), seed, len(finished), journal.record, method)
    if errors := store.save_again():
        kept = "The plans are kept: once the folder can be written, the same run saves them without solving."
        raise NotSavedError.of(errors, store.by_storm(), kept if journal.is_complete else "")
    journal.discard()
    return store.by_storm()


def references_of(
    suite: Suite, execution: Execution, time_limit_s: float | None = None, measured: _Measured = None
) -> dict[str, Plan]:
    """Every storm's reference, solving those that have none. Failing to store one only warns."""
    store = _Store(suite, time_limit_s, measured)
    store.solve([key for key, plan in store.plans.items() if plan is None], execution)
    if errors := store.save_again():
        loss = f"{len(errors)} of the references will be solved again next time"
        warnings.warn(f"{loss}. {next(iter(errors.values()))}", InputWarning, stacklevel=2)
    return store.by_storm()


class _Store:
    """The best known plan for each storm of a suite, which is saved as soon as it improves.

    A versioned suite keeps its plans in its own folder, and the key of each is its storm's name. Any other
    suite keeps them in the cache, where the key is the storm's content, so that equal storms share a plan.
    """

    def __init__(self, suite: Suite, time_limit_s: float | None, measured: _Measured = None) -> None:
        if time_limit_s is None:
            time_limit_s = suite.manifest.time_limit_s if suite.manifest else REFERENCE_TIME_LIMIT_S
        self.time_limit_s = require_number("time_limit_s", time_limit_s, least=0.001)
        self._suite = suite
        self._keys = {s.name: s.name if suite.manifest else content_digest(s.scenario) for s in suite.storms}
        self.storms = {self._keys[storm.name]: storm for storm in suite.storms}
        self.plans = {key: stored_reference(suite, storm, measured) for key, storm in self.storms.items()}
        self._unsaved: set[str] = set()
        self._warned = False

    def by_storm(self) -> dict[str, Plan]:
        return {name: plan for name, key in self._keys.items() if (plan := self.plans[key])}

    def solve(
        self,
        keys: list[str],
        execution: Execution,
        seed: int = 0,
        resumed: int = 0,
        on_solved: Callable[[str, Plan], None] = lambda key, best: None,
        method: str = "portfolio",
    ) -> None:
        """Run the solver on those storms, starting from their stored plans."""
        workers = 1 if execution.scheduler else max(1, execution.processes // max(len(keys), 1))
        solve = partial(_solve, time_limit_s=self.time_limit_s, workers=workers, seed=seed, method=method)
        jobs = [partial(solve, self.storms[key].scenario, warm_start=self.plans[key]) for key in keys]
        with execution.run("references", jobs, resumed) as finished:
            for index, solved in finished:
                key, name = keys[index], self.storms[keys[index]].name
                if isinstance(solved, Failure):
                    raise InputError(f"{name}: its reference could not be solved: {solved.cause}")
                if _is_optimal(self.plans[key]) and not _is_optimal(solved):
                    message = f"{name}: this run did not reproduce the stored proof, which is kept."
                    warnings.warn(f"{message} A longer time limit may.", InputWarning, stacklevel=3)
                on_solved(key, self.offer(key, solved))

    def offer(self, key: str, solved: Plan) -> Plan:
        """Keep the plan and the bound of `solved` where they are better. Returns the storm's reference."""
        best = best_of(self.storms[key], solved, self.plans[key])
        if best != self.plans[key]:
            self.plans[key] = best
            self._unsaved.add(key)
            self._save(key, best)
        return best

    def save_again(self) -> dict[Path, str]:
        """Save each plan whose saving failed, or whose file has gone. Returns a versioned suite's errors."""
        return {
            self._suite.reference_path(self.storms[key]): error
            for key, plan in self.plans.items()
            if plan and (error := self._save(key, plan))
        }

    def _save(self, key: str, plan: Plan) -> str | None:
        try:
            path = self._suite.reference_path(self.storms[key])
            if key in self._unsaved or not os.path.isfile(path):
                path.parent.mkdir(exist_ok=True)
                plan.save(path)
                self._unsaved.discard(key)
        except (OSError, InputError) as error:
            if self._suite.manifest:
                path, reason = self._suite.reference_path(self.storms[key]), reason_for(error)
                return f"{path}: cannot be written{reason}. Make its folder writable, with free space."
            if not self._warned:
                warn_of_cache("references are not being saved, so the next run will solve them again", error)
            self._warned = True
        return None


def _solve(scenario: Scenario, **settings: Any) -> Plan:
    """This runs in a worker, which alone has to load the solver."""
    from ...milp.solving import solve_as_study
    from ..policies.solving import load_solver

    load_solver()
    return solve_as_study(scenario, **settings)


def stored_reference(suite: Suite, storm: Storm, measured: _Measured = None) -> Plan | None:
    """The storm's reference, once the checker has confirmed it, or None if there is none yet."""
    try:
        path = suite.reference_path(storm)
        if not os.path.isfile(path):
            return None
        plan = load_plan(path)
        if plan.gap is not None and plan.gap <= PROVEN_GAP and not _proven(plan, storm.scenario):
            # Earlier releases called this optimal, because they did not hold the gap against the loss.
            plan = plan.model_copy(update={"status": "feasible"})
        if defect := _defect_of(plan, storm, measured):
            raise InputError(f"{path}: {defect}. Restore both files, or delete this one to solve it anew.")
    except InputError:
        if suite.manifest is None:
            return None  # a damaged or absent cache only costs time
        raise
    return plan


def best_of(storm: Storm, solved: Plan, stored: Plan | None) -> Plan:
    """The better of the two plans, with the tighter of their bounds."""
    plans = [solved] if stored is None else [stored, solved]
    cost = max(travel_cost(storm.scenario, plan) for plan in plans)
    plan = solved if stored is None or exceeds(solved.objective, stored.objective, cost, ROUNDING) else stored
    bound = min((plan.bound for plan in plans if plan.bound is not None), default=None)
    if exceeds(plan.objective, bound, cost):
        raise BoundExceededError(f"{storm.name}: a plan earns {plan.objective}, above the bound {bound}.")
    settings = {**plan.settings, "scenario_digest": content_digest(storm.scenario)}
    # The engine is that of the tighter bound. Of two that agree, CP-SAT's is kept, as it is in exact
    # arithmetic.
    tightest = [
        each for each in plans if each.bound is not None and not exceeds(each.bound, bound, cost, ROUNDING)
    ]
    engines = [each.settings.get("bound_engine") for each in tightest]
    settings.pop("bound_engine", None)
    if engine := "CP-SAT" if "CP-SAT" in engines else next(iter(engines), None):
        settings["bound_engine"] = engine
    merged = Plan.model_validate(plan.to_dict() | {"bound": bound, "settings": settings})
    return merged.model_copy(update={"status": "optimal" if _proven(merged, storm.scenario) else "feasible"})


def _is_optimal(plan: Plan | None, method: str = "portfolio") -> bool:
    if plan is None or plan.status != "optimal":
        return False
    return method != "cpsat" or plan.settings.get("bound_engine") == "CP-SAT"


def _proven(plan: Plan, scenario: Scenario) -> bool:
    return is_proven(plan.objective, plan.bound, scenario.demand_worth())


def _defect_of(plan: Plan, storm: Storm, measured: _Measured = None) -> str | None:
    """Why the plan cannot be the storm's reference, or None if it can."""
    scenario = storm.scenario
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
    if measured is not None:
        measured[storm.name] = Played.checked(scenario, plan, result)
    return None
