"""A report open in Chromium, worked with the mouse."""

import re

_PLACE_OF_POINT = """([id, x, y]) => {
    const area = document.querySelector(`#${id} .nsewdrag`).getBoundingClientRect();
    const { xaxis, yaxis } = document.getElementById(id).layout;
    const share = (value, [low, high]) => (value - low) / (high - low);
    return [
        area.left + area.width * share(x, xaxis.range),
        area.bottom - area.height * share(y, yaxis.range),
    ];
}"""


class Report:
    tile = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'

    def __init__(self, browser, path, width=1280):
        self.path, self.faults, self.tiles = path, [], None
        self.page = browser.new_page(
            viewport={"width": width, "height": 900},
            reduced_motion="reduce",
            # Far from the data's own zone, which must not shift any time.
            timezone_id="Asia/Kolkata",
            offline=True,
        )
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("console", self._note_message)
        self.page.route(re.compile("^http"), self._serve_tile)
        self.page.goto(path.as_uri())
        self.settle()

    def _note_message(self, message):
        if message.type == "error":
            self.faults.append(message.text)

    def _serve_tile(self, route):
        """Stand in for every server. A request is a fault until a test sets `tiles` to a list."""
        if self.tiles is None:
            self.faults.append(f"requested {route.request.url}")
        else:
            self.tiles.append(route.request.url)
        route.fulfill(content_type="image/svg+xml", body=self.tile)

    def close(self):
        self.page.close()
        assert not self.faults, self.faults

    def settle(self):
        assert not self.faults, self.faults
        self.page.wait_for_selector("body[aria-busy=false]")

    def click(self, selector):
        self.page.locator(selector).first.click()
        self.settle()

    def text(self, selector):
        return self.page.locator(selector).first.text_content()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def download(self, table):
        with self.page.expect_download() as download:
            self.page.click(f"#{table} .download")
        return download.value

    def trace(self, plot, name):
        """The data that a plot was drawn from, by a trace's name or type."""
        return self.page.evaluate(
            "([id, name]) => document.getElementById(id).data"
            ".find((trace) => trace.name === name || trace.type === name)",
            [plot, name],
        )

    def point_at(self, plot, x, y):
        """Rest the pointer on a point of a plot, and return the label that appears."""
        self.page.locator(f"#{plot}").evaluate("plot => plot.scrollIntoView({block: 'center'})")
        self.page.mouse.move(*self.page.evaluate(_PLACE_OF_POINT, [plot, x, y]))
        return self.text(f"#{plot} .hovertext")

    def click_at(self, plot, x, y):
        self.point_at(plot, x, y)
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()

    def overflow(self):
        """How many pixels the page scrolls sideways."""
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")
