"""Every sheet can be carried out, by a simulation that shares no code with what wrote it."""

import csv
import random
from pathlib import Path

import pytest

from gridmend.core import Plan, check, load_scenario, parse_scenario
from gridmend.core.importers.news.news import News
from gridmend.core.replanning.carrying import carry_on
from gridmend.report import write_orders
from support.cases import PLAN_NAMES, case
from support.edge_cases import feeder, generator, line, tie
from support.microgrids import random_microgrids
from support.orders import columns, orders
from support.replanning import random_plans
from support.sheet_simulation import Feeder, Operator, read_sheet, simulate
from support.tiny_events import EVENT_VARIANTS, FORMAT_3_VARIANTS
from support.tiny_variants import tiny_variant

pytestmark = pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
HERE = Path(__file__).parent


def problems(folder, scenario, plan):
    write_orders(scenario, plan, folder)
    return simulate(scenario, plan, folder)


def assert_carried_out_across_a_replan(folder, scenario, plan, played):
    """The next orders start from the very state in which an operator has left the feeder."""
    assert problems(folder, scenario, plan) == []
    operator = Operator(scenario, plan, folder)
    operator.run(played)
    carried, rest, _ = carry_on(scenario, plan, played)
    left, taken_over = operator.feeder, Feeder(carried)
    for part in ("open", "faults", "on", "running", "loads_off", "roofs_off"):
        assert getattr(left, part) == getattr(taken_over, part), part
    assert problems(folder, carried, rest) == []


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_the_stored_plans(tmp_path, name):
    assert_carried_out_across_a_replan(tmp_path, *case(name), played=3)


@pytest.mark.parametrize("variant", EVENT_VARIANTS + FORMAT_3_VARIANTS)
def test_random_episodes_and_their_replans_after_a_new_fault(tmp_path, variant):
    for seed in range(3):
        scenario, rng = tiny_variant(variant, seed), random.Random(seed)
        for plan in random_plans(scenario, seed):
            played = rng.randrange(scenario.periods)
            assert_carried_out_across_a_replan(tmp_path, scenario, plan, played)
        intact = [b.id for b in scenario.network.branches if b.id not in scenario.out_of_service]
        damage = [{"branch": name, "repair_periods": 1} for name in rng.sample(intact, min(len(intact), 1))]
        carried = carry_on(scenario, plan, played, News(added={"damage": damage})).scenario
        assert problems(tmp_path, carried, next(random_plans(carried, seed))) == []


def test_microgrids_that_need_all_their_sources(tmp_path):
    actions = set()
    for seed in range(30):
        scenario, plan = random_microgrids(seed)
        assert_carried_out_across_a_replan(tmp_path, scenario, plan, seed % scenario.periods)
        actions |= {
            row["Action"] for name in ("switching", "field-work") for row in read_sheet(tmp_path, name)
        }
    assert {"Set", "Disconnect load", "Disconnect generation", "Connect generation"} <= actions


def steps(folder, scenario, plan):
    """Switching and field work as one list, once the simulation has passed them."""
    assert problems(folder, scenario, plan) == []
    rows = sorted(
        read_sheet(folder, "switching") + read_sheet(folder, "field-work"), key=lambda r: int(r["Step"])
    )
    return [f"{row['Action']} {row['Item']}" for row in rows if row["Action"] != "Wait for field work"]


def diesel_and_solar():
    sources = {"Diesel": {"at": "A", "p_kw": 80}, "Solar": {"at": "B", "p_kw": 100}}
    plan = Plan(periods=[{"sources": sources, "served": ["A", "B"]}])
    return load_scenario(HERE / "diesel-and-solar.yaml"), plan


def test_a_load_waits_for_the_follower_that_is_to_carry_it(tmp_path):
    assert steps(tmp_path, *diesel_and_solar())[3:] == [
        "Disconnect load A",
        "Start Diesel",
        "Start Solar",
        "Connect load A",
        "Set Solar",
    ]
    assert [row["kW"] for row in read_sheet(tmp_path, "switching")[-3:]] == ["90.0", "", "100.0"]


def test_a_load_waits_for_the_second_generator(tmp_path):
    first = {"sources": {"G1": {"at": "A", "p_kw": 50}, "G2": {"at": "B"}}, "served": ["A"]}
    both = {"G1": {"at": "A", "p_kw": 95}, "G2": {"at": "B", "p_kw": 95}}
    plan = Plan(periods=[first, {"sources": both, "closed": ["A-B"], "served": ["A", "B"]}])
    found = steps(tmp_path, load_scenario(HERE / "two-generators.yaml"), plan)
    assert found[-4:] == ["Disconnect load B", "Close A-B", "Start G2", "Connect load B"]


def section_with_a_roof(isolation="sections", closes=True):
    """The fault on 2-3 darkens the section 2, 3. A tie carries node 4 until the repair."""
    branches = [line(1, 2, switch=True), line(2, 3), line(3, 4, switch=True), tie(1, 4)]
    document = feeder(["2-3"], branches=branches) | {"format": 3, "isolation": isolation}
    document["generators"] = [generator("roof", "3", 500) | {"fixed": True, "controllable": False}]
    during = {"sources": {"roof": {"at": "3"}}, "closed": ["1-4"], "served": ["4"]}
    closed = ["1-2", "2-3", "3-4"] if closes else ["1-2", "3-4", "1-4"]
    after = during | {"closed": closed, "served": ["2", "3", "4"]}
    crews = ({"crews": {"RC1": {"at": place}}} for place in (None, "2-3", "2-3", "2-3"))
    periods = [crew | period for crew, period in zip(crews, (during, during, after, after), strict=True)]
    return parse_scenario(document), Plan(periods=periods)


def test_a_section_is_dead_from_before_its_crew_begins_until_it_reports_clear(tmp_path):
    assert steps(tmp_path, *section_with_a_roof()) == [
        *("Open 1-2", "Open 3-4", "Disconnect generation roof", "Close 1-4"),
        "Permit work 2-3",
        *("Confirm repair 2-3", "Open 1-4", "Close 1-2", "Close 3-4", "Connect generation roof"),
    ]
    assert read_sheet(tmp_path, "outstanding") == read_sheet(tmp_path, "followers") == []


def test_a_repaired_line_that_the_plan_keeps_open_is_cut_before_a_loop_could_close(tmp_path):
    found = steps(tmp_path, *section_with_a_roof("switches", closes=False))
    assert found[5:9] == ["Confirm repair 2-3", "Cut clear 2-3", "Close 1-2", "Close 3-4"]
    assert columns(read_sheet(tmp_path, "outstanding"), "Item", "Why") == [
        ("2-3", "Its jumpers are still lifted."),
        ("1-4", "It is closed, and is normally open."),
    ]


def test_a_repair_that_is_not_closed_stays_dead_across_a_replan(tmp_path):
    scenario, plan = section_with_a_roof()
    late = Plan(periods=[*plan.periods[:2], plan.periods[1], plan.periods[3]])
    for played in (2, 3):
        assert_carried_out_across_a_replan(tmp_path, scenario, late, played)
        assert not {"Cut clear", "Remake jumpers"} & {r["Action"] for r in read_sheet(tmp_path, "field-work")}
    sheets = orders(tmp_path, scenario, Plan(periods=[*plan.periods[:2], *[plan.periods[1]] * 2]))
    assert ("2-3", "It is repaired, but its section is still isolated.") in columns(
        sheets["outstanding"], "Item", "Why"
    )


def test_a_switch_is_preferred_to_disconnecting_the_loads_behind_it(tmp_path):
    scenario = parse_scenario(
        feeder([], crews=0, periods=2, branches=[line(1, 2), line(2, 3, switch=True), line(3, 4)])
    )
    plan = Plan(periods=[{"closed": ["2-3"], "served": served} for served in (["2"], ["2", "3"])])
    assert steps(tmp_path, scenario, plan) == ["Open 2-3", "Disconnect load 4", "Close 2-3"]


@pytest.mark.parametrize(("sun", "is_disconnected"), [([0, 0.1, 0.5], False), ([0, 0.1, 0.6], True)])
def test_roofs_are_disconnected_before_a_microgrid_that_together_they_could_ever_exceed(
    tmp_path, sun, is_disconnected
):
    document = feeder(["3-4"], crews=0, periods=3, branches=[line(1, 2), line(2, 3), line(3, 4, switch=True)])
    roof = {"fixed": True, "controllable": False, "availability": sun}
    document["generators"] = [generator("G", "4", 50), *(generator(n, "4", 10) | roof for n in ("r1", "r2"))]
    sources = {"G": {"at": "4", "p_kw": 10, "q_kvar": 1}, "r1": {"at": "4"}, "r2": {"at": "4"}}
    plan = Plan(periods=[{"sources": sources, "served": ["2", "3", "4"]}] * 3)
    off = ["Disconnect generation r1", "Disconnect generation r2"] * is_disconnected
    assert steps(tmp_path, parse_scenario(document | {"format": 3}), plan) == ["Isolate 3-4", *off, "Start G"]


def rewrite(folder, name, change):
    rows = read_sheet(folder, name)
    with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(change(rows))


@pytest.mark.parametrize("made", [diesel_and_solar, section_with_a_roof, lambda: case("event-01")])
def test_the_simulation_misses_no_step_that_is_left_out(tmp_path, made):
    scenario, plan = made()
    files = {path: path.read_bytes() for path in write_orders(scenario, plan, tmp_path)}
    assert check(scenario, plan) and simulate(scenario, plan, tmp_path) == []
    for name in ("switching", "field-work"):
        for index, row in enumerate(read_sheet(tmp_path, name)):
            rewrite(tmp_path, name, lambda rows, index=index: rows[:index] + rows[index + 1 :])
            assert simulate(scenario, plan, tmp_path), row
            (tmp_path / f"{name}.csv").write_bytes(files[tmp_path.resolve() / f"{name}.csv"])


def moved(action, item, before):
    """A change that does a step just before another, and at its time."""

    def change(rows):
        step, other = (
            next(r for r in rows if (r["Action"], r["Item"]) == it) for it in ((action, item), before)
        )
        rows.remove(step)
        rows.insert(rows.index(other), step | {"Time": other["Time"]})
        return rows

    return change


@pytest.mark.parametrize(
    ("made", "name", "change", "problem"),
    [
        (section_with_a_roof, "switching", moved("Close", "1-2", ("Confirm repair", "2-3")), "it energises"),
        (section_with_a_roof, "switching", moved("Close", "3-4", ("Confirm repair", "2-3")), "a crew works"),
        (section_with_a_roof, "switching", moved("Permit work", "2-3", ("Open", "3-4")), "3-4 is closed"),
        (
            section_with_a_roof,
            "switching",
            moved("Confirm repair", "2-3", ("Permit work", "2-3")),
            "no crew has",
        ),
        (section_with_a_roof, "switching", lambda rows: rows[:6] + rows[7:], "it closes a loop"),
        (section_with_a_roof, "switching", lambda rows: [rows[0] | {"Item": "2-3"}], "no such device"),
        (section_with_a_roof, "field-work", lambda rows: [], "roof is connected"),
        (diesel_and_solar, "field-work", lambda rows: rows[:1], "Start Diesel: overload"),
        (diesel_and_solar, "switching", moved("Start", "Solar", ("Start", "Diesel")), "no grid to follow"),
        (diesel_and_solar, "switching", lambda rows: rows[1:], "people work on it"),
    ],
)
def test_the_simulation_names_what_is_wrong(tmp_path, made, name, change, problem):
    scenario, plan = made()
    write_orders(scenario, plan, tmp_path)
    rewrite(tmp_path, name, change)
    assert any(problem in found for found in simulate(scenario, plan, tmp_path))


@pytest.mark.parametrize("played", [1, 3, 5])
def test_a_handover_of_format_2_implies_which_lines_are_cut(tmp_path, played):
    carried, rest, _ = carry_on(*case("lei-33"), played)
    document = carried.to_dict()
    del document["handover"]["field"]
    write_orders(parse_scenario(document), rest, tmp_path)
    assert parse_scenario(document).format == 2 and simulate(carried, rest, tmp_path) == []
