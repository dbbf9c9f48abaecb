"""The report in headless Chromium."""

import pytest

from gridmend.core import StormGenerator, check
from gridmend.report import write_report
from support.breaches import BREACHES, changed
from support.browser import start_browser
from support.cases import case
from support.edge_cases import EDGE_CASES, edge_case
from support.showing import MARKUP, idle_plan, optimum_stating, rooftops, with_markup_for_names

webdriver = pytest.importorskip("selenium.webdriver")
wait = pytest.importorskip("selenium.webdriver.support.wait")


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.one(selector).get_property("textContent")

    def drawn(self, meaning):
        """The number of symbols or lines of that meaning on the map."""
        paths = self.all(f'#map [data-meaning="{meaning}"]')
        return sum(path.get_dom_attribute("d").count("M") for path in paths)

    def slide_to(self, period):
        self.one("#slider").send_keys(webdriver.Keys.HOME + webdriver.Keys.RIGHT * period)

    @property
    def period(self):
        return int(self.one("#slider").get_property("value"))

    def hover(self, selector):
        webdriver.ActionChains(self.browser, duration=0).move_to_element(self.one(selector)).perform()
        return self.text("#tooltip")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_browser(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    def open_report(scenario, plan, **options):
        browser.get(write_report(scenario, plan, tmp_path / "report.html", **options).as_uri())
        return Page(browser)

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
    page.one("#find").send_keys("PV0")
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
    assert page.text("#answer").startswith("Load 777: ")
    page.one("#find").send_keys("x")
    assert not page.text("#answer")
    assert page.all("#find.missing") and not page.all("#found")


def test_the_map_zooms_and_drags(show):
    page = show(*case("lei-33"))

    def gap_and_place():
        first, second = (float(name.get_dom_attribute("x")) for name in page.all(".names text")[-4:-2])
        return second - first, page.one(".unit").rect["x"]

    gap, _ = gap_and_place()
    mouse = webdriver.ActionChains(page.browser, duration=0)
    mouse.double_click(page.one("#map")).perform()
    zoomed_gap, place = gap_and_place()
    mouse.drag_and_drop_by_offset(page.one("#map"), 40, 0).perform()
    assert zoomed_gap == pytest.approx(2 * gap, abs=1)
    assert gap_and_place()[1] == pytest.approx(place + 40, abs=1)
