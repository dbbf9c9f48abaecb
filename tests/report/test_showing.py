"""What the page, the figures and the terminal all say of idle sources, clocks and long names."""

import pytest

from gridmend.core import Plan, parse_scenario
from gridmend.report import charts, narration, plot_timetable, style, timetables
from gridmend.report.badges import badges
from gridmend.report.recovery import Recovery
from gridmend.report.scene import Scene
from gridmend.report.terminal import as_text
from support.cases import case
from support.edge_cases import feeder
from support.showing import idle_plan


def test_a_connected_source_without_output_is_idle():
    scenario, plan = case("lei-33")
    periods = plan.to_dict()["periods"]
    for period in periods[4:6]:
        period["sources"]["MEG1"] = {"at": "8"}
    recovery = Recovery(scenario, Plan(periods=periods))
    (row,) = (row for row in timetables.fleet(recovery).rows if row.label == "MEG1")
    assert [(bar.first, bar.last, bar.detail, bar.fill == style.PAPER) for bar in row.bars[1:]] == [
        (2, 4, "connected at 8", False),
        (5, 6, "idle at 8", True),
        (7, 12, "connected at 8", False),
    ]
    working, idle = (badges(Scene(recovery), period)[2] for period in (4, 5))
    assert idle.detail == "MEG1: idle at 8" and idle.fill != working.fill == working.stroke
    assert "[>===..======]" in as_text(recovery)


def with_clock(**keys):
    return parse_scenario(feeder([]) | {"format": 3, "start_time": "2026-03-14T23:00"} | keys)


def test_a_figure_has_clock_times_on_its_axis():
    scenario = with_clock(periods=4, period_hours=0.5)
    (axes,) = plot_timetable(scenario, idle_plan(scenario)).axes
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["23:00\n2026-03-14", "23:30", "00:00\n2026-03-15", "00:30", "01:00"]
    assert axes.get_xticks().tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]


def test_the_axis_follows_a_change_of_clocks():
    scenario = with_clock(periods=3, period_hours=1, start_time="2026-11-01T00:00[America/New_York]")
    assert [time for _, time in charts.boundaries(scenario)] == ["00:00", "01:00 EDT", "01:00 EST", "02:00"]


@pytest.mark.parametrize(("minutes", "steps"), [(20, [1, 3, 6, 9]), (7, [1, 2, 4, 8]), (60, [1, 2, 3, 4])])
def test_ticks_fall_on_round_times_where_periods_allow(minutes, steps):
    assert charts.tick_steps(with_clock(periods=12, period_hours=minutes / 60))[:4] == steps


def test_names_are_not_cut_so_as_to_look_alike():
    names = ["feeder_1_switch", "feeder_2_switch", "another_long_name"]
    assert narration.shortened_apart(names, 8) == [*names[:2], "ano…name"]
