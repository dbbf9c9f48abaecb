"""The manual's figures for real events: whether plans, replans and orders hold, and what safety costs.

python benchmarks/real_events.py FEEDER [--faults N] [--storms N] [--first-seed N] [--time-limit S]

FEEDER is an OpenDSS master file, or the name of one of pandapower's networks. Each storm is written as tables
and goes through `assemble`, `solve`, `orders` and `replan` with no option but the time limit.
"""

import argparse
import copy
import math
import random
import runpy
import tempfile
import time
import warnings
from pathlib import Path
from statistics import fmean

from gridmend.core import check, check_opendss, check_physics
from gridmend.core.checking.outcome import unrepaired
from gridmend.core.importers import assemble_scenario, import_feeder
from gridmend.milp import NewsFiles, replan, solve
from gridmend.report import write_orders

simulate = runpy.run_path(Path(__file__).parents[1] / "tests/support/sheet_simulation.py")["simulate"]


def write_storm(network, faults, seed, folder):
    """Up to that many faults, a crew for every four, a generator with three sites, and a later fault."""
    rng = random.Random(seed)
    faults = rng.randint(1, faults)
    primary = {node.id for node in network.nodes if (node.kv or network.base_kv) == network.base_kv}
    lines = [b for b in network.branches if {b.from_node, b.to_node} <= primary and not b.normally_open]
    *damaged, later = rng.sample([b.id for b in lines if (b.length_km or 0) > 0.005], faults + 1)
    sites = rng.sample(sorted({b.to_node for b in lines if b.phases == "abc"}), 3)
    size_kw = round(0.1 * sum(node.p_kw for node in network.nodes))
    spots = {place: (rng.random(), rng.random()) for place in ("Yard", *damaged, later, *sites)}

    def journeys(places):
        pairs = ((a, b) for n, a in enumerate(places) for b in places[:n])
        return [f"{a},{b},{math.ceil(5 + 40 * math.dist(spots[a], spots[b]))}" for a, b in pairs]

    tables = {
        "damage": ["branch,repair_hours", *(f"{name},{rng.choice((1, 1.5, 2, 3))}" for name in damaged)],
        "fleet": [
            "id,kind,depot,p_max_kw",
            *(f"Crew {n + 1},crew,Yard," for n in range(math.ceil(faults / 4) + (faults <= 4))),
            f"Genset,generator,Yard,{size_kw}",
        ],
        "sites": ["node", *sites],
        "profile": [
            "time,multiplier",
            "00:00,0.6",
            "06:00,0.75",
            "09:00,0.9",
            "17:00,1",
            "21:00,0.7",
            "23:30,0.6",
        ],
        "travel": [
            "from,to,minutes,for",
            *(f"{row},crews" for row in journeys(["Yard", *damaged, later])),
            *(f"{row},sources" for row in journeys(["Yard", *sites])),
        ],
    }
    (folder / "storm").mkdir()
    for name, rows in tables.items():
        (folder / "storm" / f"{name}.csv").write_text("\n".join(rows))
    (folder / "news.csv").write_text(f"branch,repair_hours\n{later},1.5\n")


def breaches_in_pandapower(net, scenario, plan):
    """The plan replayed in the net itself: what lies beyond both its limit and the intact net's worst."""
    import pandapower

    network, found, allowed_pu = scenario.network, [], scenario.voltage_tolerance_pu
    line_of = {frozenset((str(row.from_bus), str(row.to_bus))): n for n, row in net.line.iterrows()}
    lines = {b.id: line_of.get(frozenset((b.from_node, b.to_node))) for b in network.branches}

    def solved(factor, period=None, islands=()):
        own = copy.deepcopy(net)
        own.sgen["in_service"] = False
        own.load["scaling"] *= factor
        if period:
            own.switch["closed"] = True
            own.load["in_service"] = own.load.bus.astype(str).isin(period.served)
            own.line.loc[[lines[b] for b in scenario.switchable if b not in period.closed], "in_service"] = (
                False
            )
            dead = [int(node) for island in islands if not island.energised for node in island.nodes]
            own.bus.loc[dead, "in_service"] = False
            for island in (island for island in islands if island.energised):
                for n, source in enumerate(period.sources[name] for name in island.grid_forming):
                    if n or island.substations:
                        pandapower.create_sgen(own, int(source.at), source.p_kw / 1e3, source.q_kvar / 1e3)
                    else:
                        pandapower.create_ext_grid(own, int(source.at), (network.v_min + network.v_max) / 2)
        pandapower.runpp(own, numba=False, calculate_voltage_angles=False)
        return own

    intact, flows = solved(max(scenario.load_profile)), check(scenario, plan).outcome.flows
    for t, (period, flow) in enumerate(zip(plan.periods, flows, strict=True), start=1):
        is_repeat = t > 1 and flow is flows[t - 2]
        if is_repeat or not any(island.energised for island in flow.islands):
            continue
        own = solved(scenario.load_profile[t - 1], period, flow.islands)
        served_pu = own.res_bus.vm_pu[own.load.bus[own.load.in_service].unique()]
        lowest_pu = intact.res_bus.vm_pu[served_pu.index].clip(upper=network.v_min)
        beyond = served_pu[
            ~((served_pu >= lowest_pu - allowed_pu) & (served_pu <= network.v_max + allowed_pu))
        ]
        found += [f"period {t}, bus {bus}: {pu:.4f} pu" for bus, pu in beyond.items()]
        for table in ("res_line", "res_trafo"):
            loading = own[table].loading_percent
            beyond = loading[loading > intact[table].loading_percent.clip(lower=100) + 0.01]
            found += [f"period {t}, {table} {n}: {percent:.1f}%" for n, percent in beyond.items()]
    return found


def faults_of(source, scenario, plan, folder):
    """Everything that is wrong with a plan or with its orders."""
    if isinstance(source, str):
        found = list(check_opendss(scenario, plan, source).violations)
    else:
        found = [*check_physics(scenario, plan).violations, *breaches_in_pandapower(source, scenario, plan)]
    write_orders(scenario, plan, folder)
    normal = {b.id for b in scenario.network.branches if not b.normally_open}.intersection(
        scenario.switchable
    )
    return {
        "source model": found,
        "sheet": simulate(scenario, plan, folder),
        "repairs": unrepaired(scenario, plan),
        "normal state": sorted(normal.symmetric_difference(plan.periods[-1].closed)),
    }


def measure(source, network, seed, arguments, folder):
    write_storm(network, arguments.faults, seed, folder)
    storm = assemble_scenario(network, folder / "storm", start_time="2026-03-14T06:00").scenario
    limit = {"time_limit_s": arguments.time_limit}
    linear = solve(storm, physics="linear", **limit)
    started_s = time.monotonic()
    plan = solve(storm, **limit)
    solved_s = time.monotonic()
    new = replan(storm, plan, "08:00", NewsFiles(new_damage=folder / "news.csv"), **limit)
    seconds = solved_s - started_s, time.monotonic() - solved_s
    faults = [
        faults_of(source, storm, plan, folder / "a"),
        faults_of(source, new.scenario, new.plan, folder / "b"),
    ]
    return faults, plan.loss / min(linear.loss, plan.loss) - 1, check_physics(storm, linear).valid, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("feeder")
    parser.add_argument("--faults", type=int, default=8)
    parser.add_argument("--storms", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    source = arguments.feeder
    if not source.lower().endswith(".dss"):
        import pandapower.networks

        source = getattr(pandapower.networks, source)()
    network, runs = import_feeder(source).network, []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.storms):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(measure(source, network, seed, arguments, Path(folder)))
        faults, added, _, (solve_s, replan_s) = runs[-1]
        wrong = [f"{kind}: {found[0]}" for each in faults for kind, found in each.items() if found]
        print(f"{seed}: adds {added:.1%}; {solve_s:.1f} and {replan_s:.1f} s", *wrong, sep="; ", flush=True)
    faults, added, passes, seconds = zip(*runs, strict=True)
    for kind in faults[0][0]:
        plans, replans = (sum(not each[n][kind] for each in faults) for n in (0, 1))
        print(f"{kind}: {plans} plans and {replans} replans of {len(runs)} are right")
    print(f"Plans of the linear model that pass: {sum(passes)}")
    print(f"Added to the loss: {fmean(added):.1%} on average, {max(added):.1%} at most")
    print(f"Longest solve or replan: {max(map(max, seconds)):.1f} s")


if __name__ == "__main__":
    main()
