"""The report in headless Chromium."""

import json
from itertools import pairwise

import pytest

from gridmend.core import Plan, StormGenerator, check, parse_scenario
from gridmend.report import write_report
from support.breaches import BREACHES, changed
from support.browser import start_browser
from support.cases import case
from support.edge_cases import EDGE_CASES, edge_case
from support.page import Page
from support.showing import MARKUP, idle_plan, optimum_stating, rooftops, with_markup_for_names

webdriver = pytest.importorskip("selenium.webdriver")
wait = pytest.importorskip("selenium.webdriver.support.wait")


# The width of the window, and what the reader uses.
READERS = [(390, "touch"), (1024, "keyboard"), (1280, "mouse")]
LONG_NAMES = ("ln6141147-1_sw", "ln6141247-1_sw", "a_switch_whose_name_goes_on_" * 4)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_browser(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    def open_report(scenario, plan, width=1500, by="mouse", **options):
        page = Page(browser)
        page.resize(width, 900 if width > 1280 else 800, touch=by == "touch")
        browser.get(write_report(scenario, plan, tmp_path / "report.html", **options).as_uri())
        page.settle()
        return page

    yield open_report
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_the_slider_changes_the_map(show):
    scenario, plan = case("lei-33")
    page = show(scenario, plan)
    switches = set(scenario.switchable) - {fault.branch for fault in scenario.damage}
    places, flows = set(), check(scenario, plan).outcome.flows
    for period, faults in [(1, 8), (4, 8), (5, 6), (12, 4)]:
        page.slide_to(period)
        decisions = plan.periods[period - 1]
        served = len(set(decisions.served) - {"1"})
        assert page.text("#clock").startswith(f"Period {period} of 12")
        assert (page.drawn("served load"), page.drawn("dark load")) == (served, 32 - served)
        assert (page.drawn("fault"), page.drawn("repaired")) == (faults, 8 - faults)
        assert page.drawn("closed switch") == len(switches & set(decisions.closed))
        assert page.drawn("open switch") == len(switches - set(decisions.closed))
        fed = [island for island in flows[period - 1].islands if set(island.nodes) & set(decisions.served)]
        strokes = {line.get_dom_attribute("stroke") for line in page.all('#map [data-meaning="live line"]')}
        assert len(strokes) == len(page.all("#islands li")) == len(fed)
        places.add(page.all(".unit")[1].get_dom_attribute("style"))
    assert len(places) == 4


def test_the_panels_follow_the_slider(show):
    page = show(*case("lei-33"), compare={"published": case("lei-33.paper-routes")[1]})
    page.slide_to(4)
    cursor = float(page.one("#voltage .cursor").get_dom_attribute("x"))
    assert page.text("#restoration .keys") == "plan907published882demand3,121"
    assert page.text("#output .keys") == "MEG1454MESS1294"
    assert page.text("#charge .keys") == "MESS133"
    assert page.text("#events") == "Close25-29Pick up23Repair done2-3, 30-31"
    assert page.drawn("under repair") == 2
    page.slide_to(5)
    assert page.text("#output .keys") == "MEG1464MESS1-300"
    assert page.one(".unit").get_dom_attribute("data-detail") == "RC1: on the road from 2-3 to 16-17"
    assert float(page.one("#voltage .cursor").get_dom_attribute("x")) > cursor
    assert "published166,779.894.95%" in page.text("#comparison")
    assert page.hover("#fleet .bar") == "RC1on the road from D1 to 2-3, period 1"
    page.all("#fleet .bar")[1].click()
    assert page.period == 3


def test_play_runs_to_the_end_and_pauses(show):
    page = show(*case("lei-33"), period=11)
    page.one("#play").click()
    wait.WebDriverWait(page.browser, 30, 0.1).until(lambda _: page.period == 12)
    assert page.text("#play") == "Play"
    page.one("#play").click()
    assert page.text("#play") == "Pause" and page.period < 12
    page.slide_to(2)
    assert (page.text("#play"), page.period) == ("Play", 2)
    page.one("#zoom-fit").send_keys(webdriver.Keys.RIGHT)
    assert page.period == 3


def test_the_bound_is_shown_only_if_it_holds_for_the_scenario(show):
    page = show(*optimum_stating())
    assert "optimal" in page.text("#verdict") and "Upper bound 175,649.4" in page.text("#objective")
    page = show(*optimum_stating(preprocessed=True, bound=175_650.3))
    assert "optimal" not in page.text("#verdict") and "preprocessing" in page.text("#objective")
    assert "175,650" not in page.browser.page_source and "175650" not in page.browser.page_source


def test_an_invalid_plan_shows_its_violations(show):
    page = show(*changed(*BREACHES["load dropped"][1], *BREACHES["generator above its power"][1]))
    assert page.text("#verdict") == "✕ Invalid: 2 violations"
    assert page.period == 4
    assert page.text("#violations .current") == "generator (14)p_kw is above its limitMEG48180"
    assert page.drawn("violation") == 0 and len(page.all(".unit rect[stroke-dasharray]")) == 1
    page.all("#violations tbody tr")[1].click()
    assert page.period == 5 and page.drawn("violation") == 1
    assert page.hover("#found").startswith("Node 4")


def test_absurd_numbers_and_loops_are_survived(show):
    power = [(f"{period}.sources.MESS.p_kw", 1.7e308) for period in (1, 2, 3)]
    page = show(*changed(*power, *BREACHES["loop"][1], *BREACHES["substations joined"][1]))
    page.slide_to(5)
    assert "Substation 1 + 6" in page.text("#islands")
    assert page.text("#voltage .keys") == "highest–lowest–"


def test_names_stay_text(show):
    scenario, plan = with_markup_for_names()
    page = show(
        scenario, plan, name=MARKUP, compare={MARKUP + "2": idle_plan(scenario, served=["3"])}, period=2
    )
    assert page.text("#scenario") == page.text("#plan-name") == MARKUP
    assert MARKUP in page.text("#comparison") and MARKUP in page.text("#islands")
    assert MARKUP in page.hover("#fleet .bar") and MARKUP in page.hover(".unit rect")
    assert MARKUP in page.text("#faults") and page.find("RC" + MARKUP).startswith("Crew RC" + MARKUP)
    assert page.find("injected").count(MARKUP) == 5 and MARKUP + "?" in page.find(MARKUP + "?")
    assert page.all("#injected") == []


@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases_open(show, name):
    scenario, _ = edge_case(name)
    page = show(scenario, idle_plan(scenario))
    assert page.drawn("fault") + page.drawn("no access yet") == len(scenario.damage)
    assert len(page.all(".unit")) == len(scenario.crews) + len(scenario.sources)


def test_one_of_many_fixed_sources_can_be_found(show):
    page = show(*rooftops())
    assert len(page.all(".unit")) == len(page.all("#islands li")) == 1
    assert (
        "200 fixed sources" in page.text("#facts") and page.text("#output .keys").count("grid followers") == 1
    )
    assert page.find("PV0") == "Source PV0: at node 2 · 0.5 kW"
    tooltip = page.hover("#found")
    assert tooltip.startswith("Node 2") and "PV0: 0.5 kW" in tooltip and "and 61 more" in tooltip


def test_a_thousand_nodes_can_be_searched_and_zoomed(show):
    scenario = StormGenerator("synthetic-1000", 60, periods=6).draw(0)
    page = show(scenario, idle_plan(scenario))
    assert page.drawn("fault") == 60 and len(page.all(".names text")) == len(scenario.depots)
    page.one("#find").send_keys("777")
    assert page.drawn("fault") < 60 and len(page.all(".names text")) > 50
    assert page.hover("#found").startswith("Node 777")
    page.one("#zoom-fit").click()
    assert page.drawn("fault") == 60
    assert page.text("#answer").startswith("Node 777: still dark at ")
    page.one("#find").send_keys("x")
    assert page.text("#answer").endswith("is called “777x”.")
    assert page.all("#find.missing") and not page.all("#found")


def test_the_map_zooms_and_drags(show):
    page = show(*case("lei-33"))

    def gap_and_place():
        first, second = (float(name.get_dom_attribute("x")) for name in page.all(".names text")[-4:-2])
        return second - first, page.spot_of("2-3")[0]

    gap, _ = gap_and_place()
    mouse = webdriver.ActionChains(page.browser, duration=0)
    mouse.double_click(page.one("#map")).perform()
    zoomed_gap, place = gap_and_place()
    mouse.drag_and_drop_by_offset(page.one("#map"), 40, 0).perform()
    assert zoomed_gap == pytest.approx(2 * gap, abs=1)
    assert gap_and_place()[1] == pytest.approx(place + 40, abs=1)


def lei_33_with(names=(), **keys):
    """`lei-33` and its plan, with other keys, and with other names for three ties that it operates."""
    scenario, plan = case("lei-33")
    document = scenario.to_dict() | keys
    document["network"] = scenario.network.to_dict()
    texts = json.dumps(document), json.dumps(plan.to_dict()["periods"])
    for old, new in zip(("25-29", "18-33", "8-21"), names, strict=False):
        texts = [text.replace(f'"{old}"', f'"{new}"') for text in texts]
    return parse_scenario(json.loads(texts[0])), Plan(periods=json.loads(texts[1]))


@pytest.mark.parametrize(("width", "by"), READERS)
def test_a_fault_tells_its_crew_and_time_beside_the_box(show, width, by):
    page = show(*case("lei-33"), width, by, period=4, compare={"published": case("lei-33.paper-routes")[1]})
    assert page.run("return document.documentElement.scrollWidth") <= width
    story = "repair by RC1, periods 2 to 4"
    if by == "keyboard":
        page.find("2-3")
    else:
        page.scroll_to("#map")
        page.point_at(page.spot_of("2-3"), by)
    assert page.text("#answer").startswith("Branch 2-3: ") and story in page.text("#answer")
    assert all(map(page.in_sight, ("#find", "#answer", "#found")))
    assert page.all("#found path") and not page.all("#found circle") and "selected" in page.text("#legend")
    assert len(page.all("#faults tbody tr")) == 8 and f"2-3{story}repair done" in page.text("#faults")
    page.press("#faults tbody tr:last-child button", by)
    assert "not repaired in this plan" in page.text("#answer")
    assert all(map(page.in_sight, ("#answer", "#found")))


def test_a_search_gives_the_match_the_choices_or_a_message(show):
    page = show(*case("lei-33"), 1280, period=4)
    assert page.find("23").startswith("Node 23: restored at 1:30 after the start")
    assert page.in_sight("#answer") and page.box("#answer")["top"] == page.box("#find")["top"]
    for typed in ("3-2", " 2 \N{EN DASH} 3", "Line.2-3"):
        assert page.find(typed).startswith("Branch 2-3: ")
    assert page.find("rc1") == "Crew RC1: repairing 2-3"
    page.slide_to(5)
    assert page.text("#answer") == "Crew RC1: on the road from 2-3 to 16-17"
    assert page.find("d1") == "Depot D1"
    assert page.find("mess").startswith("Source MESS1: the only match for “mess” · connected at 29")
    assert page.find("pump") == "No load, node, branch, crew, source or depot is called “pump”."
    assert page.find("ME") == "2 names match “ME”: Source MEG1Source MESS1" and not page.all("#found")
    page.one("#find").send_keys(webdriver.Keys.DOWN)
    page.browser.switch_to.active_element.send_keys(webdriver.Keys.ENTER)
    assert page.text("#answer").startswith("Source MEG1: ") and page.in_sight("#found")


@pytest.mark.parametrize(("width", "by"), READERS)
def test_a_violation_shows_its_place_and_pauses(show, width, by):
    page = show(*changed(*BREACHES["load dropped"][1], *BREACHES["generator above its power"][1]), width, by)
    page.find("1")
    page.one("#map").send_keys("++++")
    for row, period, told in ((1, 4, "Source MEG: generator: p_kw is above"), (2, 5, "Node 4: pick-up: ")):
        page.run("time.set(0); setPlaying(true)")
        page.press(f"#violations tbody tr:nth-child({row}) button", by)
        assert (page.text("#play"), page.period) == ("Play", period)
        assert page.text("#answer").startswith(told) and all(map(page.in_sight, ("#map", "#answer")))
        (x, y), box = page.centre("#found"), page.box("#map")
        assert box["left"] < x < box["right"] and box["top"] < y < box["bottom"]


def test_fingers_pinch_and_drag_the_map(show):
    page = show(*case("lei-33"), 390, "touch")
    page.scroll_to("#map")
    x, y = page.centre("#map")
    page.touch(*([(x, y - reach), (x, y + reach)] for reach in (20, 40, 60)))
    before = page.view
    assert before["zoom"] == pytest.approx(3, rel=0.01)
    page.touch([(x, y)], [(x - 20, y)], [(x - 40, y)])
    assert (page.view["x"] - before["x"]) * page.run("return pixelsPerUnit()") == pytest.approx(40, abs=1)
    assert not page.all("#found")


def test_keys_zoom_and_move_the_map(show):
    page = show(*case("lei-33"), 1024, period=4)
    page.one("#map").send_keys(webdriver.Keys.RIGHT, "++")
    before = page.view
    page.one("#map").send_keys(webdriver.Keys.RIGHT, webdriver.Keys.UP)
    assert page.view["x"] > before["x"] and page.view["y"] < before["y"] and page.period == 5
    page.one("#zoom-in").send_keys(webdriver.Keys.SHIFT, webdriver.Keys.LEFT)
    assert page.view["x"] == pytest.approx(before["x"]) and page.period == 5
    page.one("#map").send_keys("0")
    assert page.view["zoom"] == 1


def test_long_names_of_switches_are_written_whole(show):
    page = show(*lei_33_with(LONG_NAMES), 390, "touch")
    script = "return [...document.querySelectorAll('#switching .label')]"
    labels = dict(page.run(script + ".map((label) => [label.textContent, label.getBoundingClientRect()])"))
    assert set(LONG_NAMES) <= set(labels)
    boxes, card = list(labels.values()), page.box("#switching")
    assert all(card["left"] < box["left"] and box["right"] < card["right"] for box in boxes)
    assert all(upper["bottom"] < lower["top"] for upper, lower in pairwise(boxes))
    assert page.run("return document.documentElement.scrollWidth") <= 390
    printed = "dispatchEvent(new Event('beforeprint')); return document.querySelector('#switching svg')"
    assert page.run(printed + ".getBoundingClientRect().width") > 600
    assert all(name in page.text("#switching") for name in LONG_NAMES)


@pytest.mark.parametrize(("width", "by"), READERS)
def test_a_scenario_with_a_clock_shows_clock_times(show, width, by):
    page = show(*lei_33_with(format=3, start_time="2026-03-14T23:00"), width, by)
    ticks = [tick.get_property("textContent") for tick in page.all("#fleet .axis text")]
    assert ticks[:2] == ["23:00", "2026-03-14"] and "01:00" in ticks and "2026-03-15" in ticks
    assert "repair by RC1, 2026-03-14 23:30 to 2026-03-15 01:00" in page.text("#faults")
    if by == "keyboard":
        page.one("#fleet .plot").send_keys(webdriver.Keys.UP, webdriver.Keys.RIGHT)
    else:
        page.press("#fleet .bar + .bar", by)
    told = "RC1repairing 2-3, 2026-03-14 23:30 to 2026-03-15 01:00 (periods 2 to 4)"
    wait.WebDriverWait(page.browser, 10, 0.05).until(lambda _: page.text("#tooltip") == told)
    assert page.one("#tooltip").is_displayed() and page.in_sight("#tooltip")


def test_repairs_have_one_count(show):
    page = show(*case("lei-33"), period=4)
    assert "Repair done2-3, 30-31" in page.text("#events") and "2 of 8 faults repaired" in page.text(
        "#progress"
    )
    page.slide_to(12)
    assert f"{page.text('#repairs b')} of 8 faults repaired" in page.text("#progress")
