"""`gridmend run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import InputError
from ..core.model.formatting import format_objective
from .comparison import restoration_hours
from .console import (
    EXIT_RULE_BROKEN,
    JsonFlag,
    PlanOutput,
    ScenarioArgument,
    print_json,
    require_plan_output,
    saving,
    stdout,
)

if TYPE_CHECKING:
    from ..baselines import Episode

POLICY_HELP = (
    "idle, random, nearest, greedy, rollout, sampled-rollout, learned, graph, mpc or optimal; "
    "a strategy such as crews-first; NAME:option=value; plan:FILE; sb3:FILE; or module:object for your own."
)
EnvOption = Annotated[
    str | None,
    typer.Option(
        metavar="dispatch|dispatch-v1|control",
        help="By default dispatch-v1 where damage or delays are hidden, "
        "control for a plan or a solver, else dispatch.",
    ),
]


def run(
    scenario: ScenarioArgument,
    policy: Annotated[str, typer.Option("--policy", metavar="POLICY", help=POLICY_HELP)],
    env: EnvOption = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the policy and any uncertainty.")] = 0,
    preprocess: Annotated[
        bool, typer.Option("--preprocess", help="Narrow the choices as the paper does.")
    ] = False,
    realised: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="The same storm with its true, hidden repair times."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The environment's arguments in YAML, such as `hidden: true`."),
    ] = None,
    output: PlanOutput = None,
    as_json: JsonFlag = False,
) -> None:
    """Play one episode with a policy, and have the checker score it."""
    from ..baselines import PolicyError, load_policy, run_episode
    from ..baselines.episode import seed_globally
    from ..baselines.policies.interface import describe, environment_for
    from ..baselines.settings import needs_v1, only_pads, read_settings

    require_plan_output(output, scenario, realised, settings)
    more = read_settings(settings) if settings else {}
    with redirect_stdout(sys.stderr):  # what a policy prints is not a result
        player = load_policy(policy)
        # `run_episode` does this too, but its errors could not name the policy as the user did.
        env = environment_for(player, env, policy, needs_v1(more), only_pads(more))
        seed_globally(seed, more | {"realised": realised})
        try:
            episode = run_episode(
                scenario, player, env=env, seed=seed, preprocess=preprocess, realised=realised, **more
            )
        except InputError:
            raise
        except Exception as error:
            advice = (
                "" if isinstance(error, PolicyError) else ". For a traceback, call run_episode in Python."
            )
            raise InputError(f"the policy {policy} failed: {describe(error)}{advice}") from error
    with saving(output, episode.plan.save):
        _print_episode(episode, policy, seed, as_json)
    if not episode.result.valid:
        raise typer.Exit(EXIT_RULE_BROKEN)


def _print_episode(episode: "Episode", policy: str, seed: int, as_json: bool) -> None:
    metrics = episode.metrics
    if as_json:
        header = {"scenario": episode.scenario.name, "policy": policy, "seed": seed}
        print_json(header | metrics.model_dump(exclude={"status", "cause"}) | episode.result.to_dict())
    else:
        for violation in episode.result.violations:
            stdout.print(str(violation), soft_wrap=True)
        verdict = "valid" if episode.result.valid else f"invalid, violations: {metrics.violations}"
        objective = format_objective(episode.result.objective)
        lines = [
            f"{policy} on {episode.scenario.name}: {verdict}; objective {objective}",
            f"energy not served: {format_objective(metrics.energy_not_served_kwh or 0.0)} kWh",
            f"hours to 50/90/100% of load: {restoration_hours(metrics)}",
            f"periods on the road: {metrics.travel_periods}; switch operations: {metrics.switch_operations}",
        ]
        stdout.print("\n".join(lines), soft_wrap=True)
