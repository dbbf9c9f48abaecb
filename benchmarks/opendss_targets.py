"""The manual's figures for plans in OpenDSS: dead load, failed checks, and what passing costs.

python benchmarks/opendss_targets.py MASTER.dss [--faults N] [--seeds N] [--first-seed N] [--time-limit S]
"""

import argparse
from statistics import fmean

from gridmend.baselines import run_episode
from gridmend.core import StormGenerator, check_opendss
from gridmend.core.importers import import_feeder
from gridmend.core.replay.session import Session
from gridmend.milp import solve, solve_opendss_safe


def measure(storm, script, limit_s):
    """Each plan's verdict, and the loss of the best unchecked plan and of the safe one."""
    plans = {policy: run_episode(storm, policy).plan for policy in ("greedy", "random")}
    plans["solve"] = solve(storm, time_limit_s=limit_s)
    with Session(storm, script) as session:
        results = {name: session.check(plan) for name, plan in plans.items()}
    safe = solve_opendss_safe(storm, script, time_limit_s=limit_s)
    results["solve --opendss"] = check_opendss(storm, safe, script)
    best = max(plans["solve"].objective, safe.settings["opendss_safe"]["lossless_objective"])
    return results, storm.demand_worth() - best, safe.loss


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script")
    parser.add_argument("--faults", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    generator, runs = StormGenerator(import_feeder(arguments.script).network, arguments.faults), []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        runs.append(measure(generator.draw(seed), arguments.script, arguments.time_limit))
        results, loss, safe_loss = runs[-1]
        failed = [name for name, result in results.items() if not result.valid]
        print(
            f"{seed}: loss {loss:,.0f}, safe {safe_loss:,.0f}; fail: {', '.join(failed) or 'none'}",
            flush=True,
        )
    for name in runs[0][0]:
        own = [results[name] for results, _, _ in runs]
        dead = sum(any(period.dead_kw for period in result.periods) for result in own)
        unsolved = sum(any(period.loss_kw is None for period in result.periods) for result in own)
        print(f"{name}: {sum(map(bool, own))} of {len(own)} pass; dead load {dead}, no solution {unsolved}")
    added = [safe_loss / loss - 1 for _, loss, safe_loss in runs if loss]
    in_all = sum(run[2] for run in runs) / sum(run[1] for run in runs) - 1
    print(f"Added to the loss: {fmean(added):.1%} on average, {max(added):.1%} at most, {in_all:.1%} in all")


if __name__ == "__main__":
    main()
