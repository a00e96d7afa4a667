"""The report in headless Chromium, offline, used as a reader would use it."""

import io
import shutil

import numpy as np
import pytest

import attitude
from tests.analysis.report.pages import HOSTILE, damaged
from tests.support import coning, coning_history, worst

pytest.importorskip("plotly")
playwright = pytest.importorskip("playwright.sync_api")
Image = pytest.importorskip("PIL.Image")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a report far from Greenwich; afterwards, require no error and no request."""
    page = browser.new_page(
        viewport={"width": 1240, "height": 1000}, offline=True, timezone_id="Asia/Tokyo"
    )
    page.set_default_timeout(45_000)
    path, faults, requests = tmp_path / "report.html", [], []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(history, **options):
        attitude.report(history, path, **options)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_report
    page.close()
    assert faults == []
    assert requests == [path.as_uri()]


def tips(page):
    script = "space.data.slice(0, 3).map(axis => [axis.x[1], axis.y[1], axis.z[1]])"
    return np.array(page.evaluate(script), float)


def coloured(page):
    """The pixels of the 3-D view that are not grey, clear of its legend and slider."""
    pixels = np.array(Image.open(io.BytesIO(page.locator("#space").screenshot())).convert("RGB"))
    return np.ptp(pixels[:330, 130:], axis=2) > 80


def slide(page, share):
    rail = page.locator("#space .slider-rail-touch-rect")
    box = rail.bounding_box()
    before = page.evaluate("JSON.stringify(space.data)")
    page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    page.wait_for_function("before => JSON.stringify(space.data) != before", arg=before)
    return page.locator("#space .slider-label").first.text_content()


def test_the_slider_moves_the_axes(opened):
    page = opened(damaged())
    assert worst(tips(page), coning(0)[0][0]) < 1e-3
    first = coloured(page)
    seconds = attitude.Time(slide(page, 0.8)) - attitude.Time("2024-03-01")
    assert 80 < seconds < 95
    assert worst(tips(page), coning(seconds)[0][0]) < 1e-3
    assert (coloured(page) & ~first).sum() > 200
    assert slide(page, 0.5).endswith("no attitude")
    assert coloured(page).sum() == 0


def require_that_the_plots_zoom_together(page, window):
    def heights():
        ranges = page.evaluate("[2, 3, 4].map(row => timeline.layout['yaxis' + row].range)")
        return np.ptp(ranges, axis=1)

    whole = heights()
    page.locator("#findings button").first.click()
    page.wait_for_function("space.layout.sliders[0].active > 0")
    assert str(page.evaluate("timeline.layout.xaxis.range[0]")) == window
    assert heights()[1] < 0.5 * whole[1]
    assert worst(tips(page), coning(20)[0][0]) < 0.3

    box = page.locator("#timeline .nsewdrag").nth(1).bounding_box()
    left, middle = box["x"], box["y"] + box["height"] / 2
    page.mouse.dblclick(left + 100, middle)
    page.wait_for_function(
        "timeline.layout.yaxis2.range[1] - timeline.layout.yaxis2.range[0] > 1.9"
    )
    page.mouse.move(left + 100, middle)
    page.mouse.down()
    page.mouse.move(left + 130, middle, steps=3)
    page.mouse.up()
    page.wait_for_function(
        f"Math.abs(timeline.layout.yaxis4.range.reduce((a, b) => b - a)) < {0.9 * whole[2]}"
    )


def test_the_plots_zoom_together_on_dates(opened):
    reference = coning_history(np.arange(0, 110, 0.25), since="2024-03-01")
    page = opened(damaged("2024-03-01"), reference=reference)
    require_that_the_plots_zoom_together(page, "2024-03-01T00:00:18.000")


def test_text_stays_text_and_the_plots_zoom_on_seconds(opened):
    """One page serves both, since loading it takes most of the time."""
    frames = f"A{HOSTILE}", f"B{HOSTILE}"
    history = damaged(None, metadata={HOSTILE: HOSTILE}).with_frames(*frames)
    reference = coning_history(np.arange(0, 110, 0.25)).with_frames(*frames)
    page = opened(history, reference=reference, title=HOSTILE, notes=[HOSTILE])
    assert page.title() == f"Attitude report: {HOSTILE}"
    for place in ("h1", ".note", "#metadata td", "#space .legend", "#space .annotation-text"):
        assert HOSTILE in page.locator(place).first.text_content()
    assert f"Stored rate, in B{HOSTILE} axes" in page.locator("#timeline").text_content()
    assert page.locator("img, svg a").count() == 0
    require_that_the_plots_zoom_together(page, "18")
