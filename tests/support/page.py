"""An open report, and what a reader does to it with a mouse, a finger or the keyboard."""

import pytest

webdriver = pytest.importorskip("selenium.webdriver")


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

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def settle(self):
        """Wait for two frames, by when the page has answered a resize or a scroll."""
        self.browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def resize(self, width, height=800, touch=False):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": touch}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})

    def box(self, selector):
        return self.run("return document.querySelector(arguments[0]).getBoundingClientRect()", selector)

    def centre(self, selector):
        box = self.box(selector)
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def in_sight(self, selector):
        """Whether all of it is in the window."""
        box, (width, height) = self.box(selector), self.run("return [innerWidth, innerHeight]")
        return min(box["left"], box["top"], width - box["right"], height - box["bottom"]) > -1

    def scroll_to(self, selector):
        self.run("arguments[0].scrollIntoView({block: 'nearest'})", self.one(selector))
        self.settle()

    def spot_of(self, branch):
        """Where the middle of a branch is drawn in the window."""
        index = "map.branches.findIndex(([id]) => id === arguments[0])"
        x, y = self.run(f"return projection()(map.points[map.nodes.length + {index}])", branch)
        box = self.box("#map")
        return box["x"] + x, box["y"] + y

    def touch(self, *moments):
        """Put fingers down, move them and lift them. Each moment lists where they are."""
        for number, fingers in enumerate((*moments, [])):
            kind = "touchStart" if number == 0 else "touchMove" if fingers else "touchEnd"
            points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        self.settle()

    def point_at(self, spot, by):
        if by == "touch":
            return self.touch([spot])
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            button = {} if kind == "mouseMoved" else {"button": "left", "clickCount": 1}
            event = {"type": kind, "x": spot[0], "y": spot[1], **button}
            self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def press(self, selector, by):
        """Click it, tap it, or press Enter on it."""
        if by == "keyboard":
            return self.one(selector).send_keys(webdriver.Keys.ENTER)
        self.scroll_to(selector)
        self.point_at(self.centre(selector), by)

    def find(self, text):
        """Type in the search box, and return the answer."""
        self.one("#find").clear()
        self.one("#find").send_keys(text)
        return self.text("#answer")

    @property
    def view(self):
        return self.run("return view")
