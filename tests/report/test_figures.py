import json
import math
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import pytest

from gridmend import report
from gridmend.core import InputError, check
from support.breaches import BREACHES, changed
from support.cases import CASES, case
from support.edge_cases import edge_case
from support.showing import idle_plan, with_markup_for_names
from support.unbalanced import unbalanced_storm

pytestmark = pytest.mark.filterwarnings("error")
OF_A_PLAN = ["map", "timetable", "restoration", "sources", "voltages", "switching", "overview"]
RESULTS = {
    "suite": {"name": "mine", "storms": 2, "proven": 1},
    "summaries": [
        {"policy": "poor", "share": {"mean": 0.25, "low": 0, "high": 0.5}, "gain": None},
        {"policy": "good", "share": (good := {"mean": 0.9, "low": 0.8, "high": 1}), "gain": good},
    ],
    "episodes": [
        {"policy": policy, "share": share, "status": "ok" if share else "failed"}
        for policy, share in [("poor", 0), ("poor", 0.5), ("good", 0.8), ("good", 1)]
    ],
}


def words_in(path):
    return [element.text for element in ElementTree.parse(path).iter() if element.tag.endswith("text")]


def lines_of(axes):
    return {line.get_label(): list(line.get_ydata()) for line in axes.lines}


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_formats_repeat_byte_for_byte(tmp_path, suffix, start):
    before = dict(matplotlib.rcParams.items())
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        report.plot_map(*changed(), 2, path=path)
    assert paths[0].read_bytes().startswith(start) and paths[0].read_bytes() == paths[1].read_bytes()
    assert b"/Type3" not in paths[0].read_bytes()
    assert dict(matplotlib.rcParams.items()) == before


@pytest.mark.parametrize("name", OF_A_PLAN)
def test_every_figure_of_awkward_plans(tmp_path, name):
    bare, _ = edge_case("no fleet")
    invalid = changed(*BREACHES["loop"][1], ("1.sources.MESS.p_kw", 1.7e308))
    for scenario, plan in [(bare, idle_plan(bare)), invalid, with_markup_for_names()]:
        getattr(report, f"plot_{name}")(scenario, plan, path=tmp_path / "figure.svg")
        assert len(words_in(tmp_path / "figure.svg")) > 3


def test_names_stay_text(tmp_path):
    scenario, plan = changed()
    report.plot_restoration(scenario, {r"$\frac$ <b>": plan, "_mine\x07": plan}, path=tmp_path / "figure.svg")
    assert {r"$\frac$ <b>", r" _mine\x07"} <= set(words_in(tmp_path / "figure.svg"))


def test_the_map_shows_the_period_asked_for():
    def drawn(period, meaning):
        collections = report.plot_map("lei-33", CASES / "lei-33.plan.json", period).axes[0].collections
        return sum(len(one.get_paths()) for one in collections if one.get_label() == meaning) - 1  # the key

    assert [drawn(period, "fault") for period in (0, 5, None)] == [8, 6, 4]
    assert [drawn(period, "dark load") for period in (0, 1, None)] == [32, 30, 0]


def test_charts_show_what_the_checker_found():
    scenario, plan = case("lei-33")
    outcome = check(scenario, plan).outcome
    assert lines_of(report.plot_restoration(scenario, plan).axes[0])["plan"][::2] == list(outcome.served_kw)
    output, charge = map(lines_of, report.plot_sources(scenario, plan).axes)
    assert output["MEG1"][::2] == [period.sources["MEG1"].p_kw for period in plan.periods]
    assert charge["MESS1"] == [300, *outcome.soc_kwh["MESS1"]]


def test_benchmark(tmp_path):
    (tmp_path / "results.json").write_text(json.dumps(RESULTS))
    figure = report.plot_benchmark(tmp_path / "results.json", path=tmp_path / "figure.svg")
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == [
        "good",
        "poor\n(1 failed or invalid)",
    ]
    assert {"90.0%", "25.0%", "best known plan"} <= set(words_in(tmp_path / "figure.svg"))


def test_convergence(tmp_path):
    trace = [(2, 8, 10), (0, None, math.inf), (1, 5, None)]
    lines = lines_of(report.plot_convergence(trace).axes[0])
    assert lines["objective"][1:] == [5, 8] and lines["bound"][2] == 10 and math.isnan(lines["bound"][0])
    report.plot_convergence({"a": iter(trace)}, restricted=True, log_time=True, path=tmp_path / "figure.svg")
    assert "a: bound on the restricted problem" in words_in(tmp_path / "figure.svg")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: report.plot_map(*changed(), 6), "no period 6"),
        (lambda: report.plot_map(*changed(), path="map.gif"), ".png, .svg or .pdf"),
        (lambda: report.plot_map(*changed(), path="nowhere/map.png"), "does not exist"),
        (lambda: report.plot_restoration("lei-33", {}), "no plan"),
        (lambda: report.plot_timetable("lei-33", changed()[1]), "has 5 periods"),
        (lambda: report.plot_benchmark("results.csv"), "FILE.json"),
        (lambda: report.plot_benchmark(CASES / "lei-33.plan.json"), "no benchmark results"),
        (lambda: report.plot_convergence([(1, 2)]), "seconds, objective, bound"),
        (lambda: report.plot_convergence({}), "seconds, objective, bound"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_page_needs_no_matplotlib_and_a_figure_no_pyplot(tmp_path):
    code = (
        "import sys; from gridmend import report; plan = sys.argv[1]\n"
        "report.write_report('lei-33', plan, 'report.html'); assert 'matplotlib' not in sys.modules\n"
        "report.plot_voltages('lei-33', plan, path='v.png'); assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, CASES / "lei-33.plan.json"], cwd=tmp_path, check=True)


def test_a_network_with_phases_is_drawn(tmp_path):
    scenario = unbalanced_storm(0)
    report.plot_overview(scenario, idle_plan(scenario), 3, path=tmp_path / "map.svg")
    assert "1 or 2 phases" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(("share", "regret"), [(0.9912, 0.157), (0.99991, 0.0004), (0.2, 17.91), (0.87, 1.2)])
def test_no_tick_labels_of_a_benchmark_overprint(share, regret):
    def summary(policy, share, regret):
        shares, regrets = ({"mean": mean, "low": None, "high": None} for mean in (share, regret))
        return {"policy": policy, "share": shares, "gain": shares, "regret": regrets, "regret_to_bound": None}

    failed = summary("failed", share, 0) | {"regret": None}
    summaries = [failed, summary("sampled-rollout:play_outs=100", 1, 0), summary("other", share, regret)]
    figure = report.plot_benchmark(RESULTS | {"summaries": summaries})
    figure.draw_without_rendering()
    assert figure.axes[0].get_yticklabels()[-1].get_text() == "failed"
    boxes = [label.get_window_extent() for axes in figure.axes for label in axes.get_xticklabels()]
    assert len(boxes) >= 5 and all(one.x1 + 2 < other.x0 for one, other in pairwise(boxes))
