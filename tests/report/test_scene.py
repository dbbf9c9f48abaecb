import json
import random
from itertools import combinations

import numpy as np
import pytest

from gridmend.baselines import run_episode
from gridmend.core import History, Period, Plan
from gridmend.report import charts, style, timetables
from gridmend.report.badges import BADGE_HEIGHT, badges
from gridmend.report.page.content import page_content
from gridmend.report.recovery import Recovery
from gridmend.report.scene import Scene
from gridmend.report.terminal import as_text
from support.breaches import BREACHES, changed
from support.cases import PLAN_NAMES, case
from support.edge_cases import edge_case
from support.tiny_events import eventful_with_phases
from support.tiny_scenarios import tiny_scenario
from support.tiny_variants import tiny_variant

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def as_seen(colour, vision):
    """CIELAB."""
    linear = ((np.array(list(bytes.fromhex(colour[1:]))) / 255 + 0.055) / 1.055) ** 2.4
    x, y, z = np.cbrt(XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_twelve_colours_stay_apart(vision):
    seen = [as_seen(style.colour(number), vision) for number in range(12)]
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 15


def test_colours_do_not_run_out():
    assert len({style.colour(number) for number in range(200)}) == 200


@pytest.mark.parametrize("name", PLAN_NAMES)
def test_every_branch_and_node_is_drawn_once_and_islands_add_up(name):
    scene = Scene(recovery := Recovery(*case(name)))
    kinds = ("substation", "junction", "served load", "dark load")
    for period, served_kw in enumerate(recovery.outcome.served_kw, start=1):
        layers = scene.layers(period)
        lines = [item for pen, items in layers if pen.meaning.endswith("line") for item in items]
        nodes = [item for pen, items in layers if pen.meaning in kinds for item in items]
        assert sorted(lines) == list(scene.branch.values()) and sorted(nodes) == list(scene.node.values())
        islands = recovery.live_islands(period)
        assert len({island.supply for island in islands}) == len(islands)
        assert sum(island.served_kw for island in islands) == pytest.approx(served_kw)


def test_badges_never_overlap():
    scene = Scene(Recovery(*case("lei-123")))
    for period in range(17):
        for one, other in combinations(badges(scene, period), 2):
            across, up = np.abs(np.add(one.anchor, one.offset) - np.add(other.anchor, other.offset))
            assert up >= BADGE_HEIGHT or across >= (one.width + other.width) / 2


def test_a_unit_moves_along_its_road_also_in_an_unfinished_episode():
    scenario, plan = case("lei-33")
    whole = Scene(Recovery(scenario, plan))
    part = Scene(Recovery(scenario, History(periods=plan.periods[:1], destinations={"RC2": "30-31"})))
    start, end = whole.point_of("RC2", "D2"), whole.point_of("RC2", "30-31")
    for scene, period in [(whole, 0), (whole, 1), (part, 1), (whole, 2), (whole, 3)]:
        assert badges(scene, period)[1].anchor == pytest.approx(start + (end - start) * period / 3, abs=0.01)


def test_the_timetable_tells_repair_from_idling_and_fruitless_work():
    recovery = Recovery(
        *changed(("crews.0.capacity", 2.5), ("3.crews.RC.at", "2-3"), ("4.crews.RC.at", None))
    )
    assert [(bar.first, bar.last, bar.detail) for bar in timetables.fleet(recovery).rows[0].bars] == [
        (1, 1, "on the road from D to 2-3"),
        (2, 2, "repairing 2-3"),
        (3, 3, "idle at 2-3"),
        (4, 4, "on the road from 2-3 to 5-6"),
        (5, 5, "working at 5-6"),
    ]
    rows = timetables.switching(recovery).rows
    assert [(row.label, row.marks) for row in rows] == [("4-5", ((1, False),)), ("2-3", ((3, True),))]


def test_the_voltage_range_is_that_of_live_nodes():
    breach, changes = BREACHES["low voltage"]
    highest, lowest = charts.voltage_range(Recovery(*changed(*changes))).series
    assert highest.values[2] == 1 and lowest.values[2] == pytest.approx(breach.value, abs=2e-3)


@pytest.mark.parametrize("name", BREACHES)
def test_each_violation_is_marked_at_its_item(name):
    breach, changes = BREACHES[name]
    scene = Scene(Recovery(*changed(*changes)))
    ids = [*scene.node, *scene.branch]
    marked = {ids[point] for point in dict(scene.layers(breach.period)).get(style.VIOLATION, ())}
    marked |= {badge.text for badge in badges(scene, breach.period) if badge.flagged}
    assert marked >= set(breach.item.split(", "))


def test_the_page_agrees_with_the_benchmark_metrics():
    episode = run_episode("lei-33", "greedy")
    summary = page_content(Recovery("lei-33", episode.plan), [])["plans"][0]
    assert summary["not_served_kwh"] == pytest.approx(episode.metrics.energy_not_served_kwh)
    assert summary["operations"] == episode.metrics.switch_operations


@pytest.mark.filterwarnings("ignore::gridmend.core.InputWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_nonsense_can_be_shown():
    rng = random.Random(0)

    def some(items):
        return [item.id for item in items if rng.random() < 0.5]

    def nonsense(scenario):
        nodes = [node.id for node in scenario.network.nodes]
        places = {s.id: [None, *(nodes if s.fixed else scenario.source_places)] for s in scenario.sources}
        return Period(
            crews={crew.id: {"at": rng.choice([None, *scenario.crew_places])} for crew in scenario.crews},
            sources={
                source.id: {"at": rng.choice(places[source.id]), "p_kw": rng.choice([0, 50, -1e6, 1e300])}
                for source in scenario.sources
            },
            closed=some(scenario.network.branches),
            served=some(scenario.network.nodes),
        )

    for seed in range(90):
        scenario = tiny_scenario(seed) if seed < 60 else tiny_variant(eventful_with_phases, seed)
        recovery = Recovery(scenario, Plan(periods=[nonsense(scenario) for _ in range(scenario.periods)]))
        content = json.loads(json.dumps(page_content(recovery, []), allow_nan=False))
        assert len(content["violations"]) == len(recovery.result.violations)
        assert ("has broken a rule" in as_text(recovery)) != recovery.result.valid


def test_lines_with_fewer_live_phases_are_thin_and_a_load_without_its_phases_is_marked():
    scenario, _ = edge_case("single-phase tie")
    recovery = Recovery(scenario, History(periods=[Period(closed=["1-4"], served=["3", "4"])]))
    scene = Scene(recovery)
    layers = dict(scene.layers(1))
    assert layers[style.partly_live_branch(0)] == [scene.branch[name] for name in ("2-3", "3-4", "1-4")]
    assert layers[style.UNFED_LOAD] == layers[style.VIOLATION] == [scene.node["4"]]
    assert page_content(recovery, [])["frames"][1]["phases"] == ["abc", "a", "a", "a"]
