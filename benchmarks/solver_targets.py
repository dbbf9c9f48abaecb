"""The solver's figures in the manual: whole-process times, and objective and bound against time.

python benchmarks/solver_targets.py [CASE...] [--seeds N] [--first-seed N] [--peers] [--plots FOLDER]
python benchmarks/solver_targets.py --scenario FILE --time-limit S
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from gridmend.baselines import run_episode
from gridmend.core import StormGenerator, check, load_plan, load_scenario
from gridmend.milp.settings import DEFAULT_TIME_LIMIT_S
from gridmend.report import plot_convergence

# Where a case is a generator, the seed is the storm's. Otherwise it is the search's.
SMALL, LARGE = StormGenerator("ieee33", 8, periods=12), StormGenerator("synthetic-1000", 60)
CASES = {  # name: scenario, options
    "lei-33-preprocessed": ("lei-33", ["--preprocess"]),
    "lei-33": ("lei-33", []),
    "ieee33-20": (SMALL, ["--time-limit", "20"]),
    "ieee33": (SMALL, ["--time-limit", "60"]),
    "lei-123-10": ("lei-123", ["--time-limit", "10"]),
    "lei-123-60": ("lei-123", ["--time-limit", "60"]),
    "lei-123-300": ("lei-123", ["--time-limit", "300"]),
    "synthetic-1000-15": (LARGE, ["--time-limit", "15"]),
    "synthetic-1000-300": (LARGE, ["--time-limit", "300"]),
}
POLICIES = ("idle", "random", "nearest", "greedy", "learned")  # those that do not search
PEERS = ("highs", "scip")
PROGRESS = re.compile(r"([\d.]+) s  objective ([-\d.]+)  bound ([\d.]+)")


def wait_for_peak_mb(process):
    """Wait for the process to end. Its peak memory is None where the system does not tell."""
    if not hasattr(os, "wait4"):
        process.wait()
        return None
    peak = os.wait4(process.pid, 0)[2].ru_maxrss
    return peak // (2**20 if sys.platform == "darwin" else 2**10)  # bytes on macOS, kilobytes elsewhere


def run(scenario, options, folder):
    """One `gridmend solve` in a process of its own: its figures, and its progress."""
    output = folder / "plan.json"
    command = [sys.executable, "-m", "gridmend.cli", "solve", scenario, *options, "-o", str(output)]
    started_s = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    log = process.stderr.read()
    peak_mb = wait_for_peak_mb(process)
    seconds, plan = time.monotonic() - started_s, load_plan(output)
    assert check(scenario, plan).valid
    trace = [tuple(map(float, line)) for line in PROGRESS.findall(log.replace(",", ""))]
    figures = {"seconds": round(seconds, 1), "status": plan.status, "objective": plan.objective}
    figures |= {"bound": round(plan.bound, 1), "gap": f"{plan.gap:.2%}", "peak_mb": peak_mb}
    figures |= {"loss": round(plan.loss, 1), "loss_gap": f"{plan.loss_gap:.1%}"}
    return figures, [*trace, (seconds, plan.objective, plan.bound)]


def run_peers(scenario, options):
    """The compact model on each peer, side by side, since neither uses a second core."""
    limit_s = (
        options[options.index("--time-limit") + 1] if "--time-limit" in options else str(DEFAULT_TIME_LIMIT_S)
    )
    command = [sys.executable, str(Path(__file__).with_name("peer.py")), scenario, limit_s]
    processes = {
        peer: subprocess.Popen([*command, peer], stdout=subprocess.PIPE, text=True) for peer in PEERS
    }
    deadline_s, figures = time.monotonic() + float(limit_s) + 30, {}
    for peer, process in processes.items():
        try:
            lines = process.communicate(timeout=max(deadline_s - time.monotonic(), 1))[0].splitlines()
            figures[peer] = json.loads(lines[-1]) if process.returncode == 0 else "failed"
        except subprocess.TimeoutExpired:
            process.kill()
            figures[peer] = "no answer 30 s after the limit"
    return figures


def measure(scenario, options, seed, folder, arguments):
    """The figures of one run and of those that it is compared with, and its progress."""
    storm = scenario.draw(seed) if isinstance(scenario, StormGenerator) else None
    if storm:
        storm.save(folder / "storm.yaml")
    name = str(folder / "storm.yaml") if storm else scenario
    figures, trace = run(name, options if storm else [*options, "--seed", str(seed)], folder)
    if arguments.policies:
        storm = storm or load_scenario(name)
        for policy in POLICIES:
            earned = run_episode(storm, policy).result.objective
            figures[f"{policy}_loss"] = round(storm.demand_worth() - earned, 1)
    if arguments.peers and "--preprocess" not in options:
        figures["cpsat"] = run(name, [*options, "--method", "cpsat"], folder)[0]
        figures |= run_peers(name, options)
    return figures, trace


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--peers", action="store_true", help="also solve with CP-SAT alone, HiGHS and SCIP")
    parser.add_argument("--policies", action="store_true", help="also play the built-in policies")
    parser.add_argument("--plots", type=Path, help="a folder for each case's plot")
    parser.add_argument("--scenario", help="a storm of your own, instead of the cases")
    parser.add_argument("--time-limit", default="600", help="for that storm")
    arguments = parser.parse_args()
    cases = {name: CASES[name] for name in arguments.cases or CASES}
    if arguments.scenario:
        cases = {Path(arguments.scenario).stem: (arguments.scenario, ["--time-limit", arguments.time_limit])}
    subprocess.run([sys.executable, "-m", "gridmend.cli", "compile"], check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as folder:
        for case, (scenario, options) in cases.items():
            runs = []
            for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
                figures, trace = measure(scenario, options, seed, Path(folder), arguments)
                print(case, seed, json.dumps(figures), flush=True)
                runs.append(figures)
            proven = sum(each["status"] == "optimal" for each in runs)
            times = [each["seconds"] for each in runs]
            print(
                f"{case}: {proven} of {len(runs)} proven; median {median(times):.1f} s, most {max(times)} s"
            )
            if arguments.plots:
                # The first plan, in which nobody moves, would flatten the rest.
                found = [point for point in trace if point[1] > trace[0][1]] or trace
                plot_convergence(
                    {case: found}, path=arguments.plots / f"{case}.png", restricted="--preprocess" in options
                )


if __name__ == "__main__":
    main()
