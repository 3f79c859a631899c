"""A reader of an atlas, in a browser. Where a value lies on the screen is asked of Bokeh's axes,
which draw the ticks, and never of the page's own arithmetic."""

import io
import shlex
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import xarray as xr
from PIL import Image
from playwright.sync_api import expect

SHOWN = ".plate:not([hidden])"
ON_SCREEN = """([x, y]) => {
  const host = document.querySelector(".plate:not([hidden]) .plot");
  const { el, frame } = [...Bokeh.index].find((view) => host.contains(view.el));
  const box = el.getBoundingClientRect();
  const up = y === null ? frame.bbox.vcenter : frame.y_scale.compute(y);
  return [box.left + frame.x_scale.compute(x), box.top + up];
}"""
expect.set_options(timeout=30_000)


class Reader:
    def __init__(self, page, file):
        self.page, self.file = page, file

    def open(self, fragment=""):
        self.page.goto("about:blank")
        self.page.goto(f"{self.file.as_uri()}#{fragment}")
        self.settle()

    def settle(self):
        """Until the plate has no work in hand, and Bokeh and the page have each drawn a frame."""
        self.page.evaluate("new Promise((done) => setTimeout(done))")
        expect(self.page.locator(SHOWN)).to_have_attribute("aria-busy", "false")
        for _ in range(3):
            self.page.evaluate("new Promise(requestAnimationFrame)")

    def find(self, selector):
        return self.page.locator(f"{SHOWN} {selector}")

    def place(self, x, y=None):
        self.find(".panels").scroll_into_view_if_needed()
        return self.page.evaluate(ON_SCREEN, [float(x), y if y is None else float(y)])

    def values(self, within=".readout"):
        read = "(all) => all.map((x) => [x.dataset.name, x.textContent])"
        return dict(self.find(f"{within} dd").evaluate_all(read))

    def hover(self, x, y=None):
        self.page.mouse.move(*self.place(x, y))
        return self.values()

    def click(self, x, y=None):
        self.page.mouse.click(*self.place(x, y))
        self.settle()

    def meaning(self, x, y):
        """What the legend says of the colour on the screen there."""
        self.find(".frame .mark").evaluate_all("(all) => all.forEach((x) => (x.hidden = true))")
        place = self.place(x, y)
        colour = Image.open(io.BytesIO(self.page.screenshot())).convert("RGB").getpixel(place)
        read = "(all) => all.map((x) => [x.firstChild.style.background, x.textContent])"
        return dict(self.find(".legend li").evaluate_all(read)).get(f"rgb{colour}", colour)

    def show(self, name):
        self.find("select").select_option(name)
        self.settle()

    def slide(self, name, index):
        self.find(f"input[name={name}]").fill(str(index))
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def table(self, along):
        """Its columns, by their headings."""
        read = "(table) => [...table.rows].map((row) => [...row.cells].map((x) => x.textContent))"
        rows = self.find(f"table[data-along={along}]").evaluate(read)
        return {name: cells for name, *cells in zip(*rows, strict=True)}

    def fragment(self):
        self.page.evaluate("new Promise((done) => setTimeout(done, 300))")
        query = parse_qs(urlsplit(self.page.evaluate("location.href")).fragment)
        return {key: value for key, (value,) in query.items()}

    def run(self, within):
        """Run the command that is offered there, as a shell would, and open what it writes."""
        line = self.find(f"{within} code").text_content()
        prefix = f'dynsweep() {{ {shlex.quote(sys.executable)} -m dynsweep "$@"; }}; '
        done = subprocess.run(
            ["sh", "-c", prefix + line], cwd=self.file.parent, capture_output=True, text=True
        )
        assert done.returncode == 0, (line, done.stderr)
        arguments = shlex.split(line)
        return xr.open_zarr(self.file.parent / arguments[arguments.index("-o") + 1]).load()
