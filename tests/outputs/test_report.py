"""report.html in a real browser."""

import shutil
import time

import numpy as np
import pytest
import shapely
from corridor_samples import ridge, weather, write_dem, write_towers

import solargis

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH"),
    pytest.mark.filterwarnings("ignore::solargis.SolargisWarning"),
]

NAMES = ["</script><script>window.ran=1</script>", "=1+1", "<img src=x onerror=window.ran=1>", "<b>off</b>"]
FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def opened(browser):
    """Opens a report, and fails the test on any complaint or request."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True), []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))

    def open_report(folder):
        address = (folder / "report.html").as_uri()
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    route = write_towers(
        folder / "list.csv", tower=NAMES, line=["<i>A</i>"] * 2 + ["B"] * 2, lon=[8, 8, 8.01, 8.04],
        lat=[45, 44.99, 44.985, 44.985],
    )  # fmt: skip
    dem = write_dem(folder / "dem.tif", ridge())
    solargis.corridor_study(dem, route, folder, weather=weather(), load=2, panel=30, battery=240, reach=2)
    return folder


def point_at(page, chart, row):
    """Move the mouse onto a tower's marker, and return where that is."""
    page.locator(f"#{chart}").scroll_into_view_if_needed()
    box = page.evaluate(
        """([chart, row]) => [...document.querySelectorAll(`#${chart} .point`)]
            .find((marker) => marker.__data__.data === row).getBoundingClientRect().toJSON()""",
        [chart, row],
    )
    place = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*place)
    page.wait_for_selector(f"#{chart} .hovertext")
    return place


def curve(page, chart, name):
    return page.evaluate(
        "([id, name]) => document.getElementById(id).data.find((t) => t.name === name).y", [chart, name]
    )


def test_it_leads_with_the_answer_and_ends_with_what_it_rests_on(opened, small):
    page = opened(small)
    assert page.inner_text("h1") == "2 of 4 towers pass with 30 Wp and 240 Wh."
    assert page.inner_text("#worst tbody td") == page.inner_text("#tower-name") == NAMES[0]
    assert page.locator("#map image").count() == 2 and page.locator("#profile .hm image").count() == 1
    assert all(text in page.inner_text("body") for text in ("own steel", "trees", "ice", "flag off-dem"))
    assert page.pdf().startswith(b"%PDF")


def test_a_click_on_a_tower_shows_its_skyline_and_battery(opened, small):
    page = opened(small)
    assert max(curve(page, "skyline", "Skyline")) == pytest.approx(np.degrees(np.arctan(400 / 556)), abs=0.2)
    assert max(filter(None, curve(page, "skyline", "21 Dec"))) == pytest.approx(90 - 45 - 23.44, abs=0.1)
    assert min(curve(page, "battery", "Lowest charge of each day")) == 50
    page.mouse.click(*point_at(page, "map", 1))
    playwright.expect(page.locator("#tower-name")).to_have_text(NAMES[1])
    assert min(curve(page, "battery", "Lowest charge of each day")) > 80
    page.mouse.click(*point_at(page, "profile", 0))
    playwright.expect(page.locator("#tower-name")).to_have_text(NAMES[0])


def test_without_a_kit_it_leads_with_the_order_and_shows_every_winter(opened, ridged, three, tmp_path):
    (tmp_path / "list.csv").write_text(f"name,wp,wh,price\n{NAMES[2]},500,2000,900\nsmall,100,600,200\n")
    options = {"weather": weather((2021, 2023)), "load": 2, "kits": tmp_path / "list.csv", "reach": 2}
    solargis.corridor_study(ridged, three, tmp_path, **options)
    page = opened(tmp_path)
    assert page.inner_text("h1").startswith("Fit 2 sizes of kit at 3 towers")
    assert page.locator("#kits tbody td.text").all_text_contents() == ["small", NAMES[2]]
    assert page.locator("#kits tfoot td").all_text_contents() == ["In all", "700", "3,200", "", "3", "1,300"]
    assert "no direct sun" in page.inner_text("#worst td.why") and not page.locator(".pass, .fail").count()
    assert len(curve(page, "winters", "Lowest charge")) == 2 and curve(page, "trade", "Advised") == [2000]
    batteries = curve(page, "trade", "Least battery")
    assert batteries == sorted(batteries, reverse=True) and batteries[-1] == pytest.approx(600, rel=0.01)
    assert page.evaluate("window.ran") is None
    assert (tmp_path / "order.csv").read_text().splitlines()[1] == "small,100.0,600.0,200.0,2,400.0"


def test_names_stay_text(opened, small):
    page = opened(small)
    assert page.locator("#towers td.name").all_text_contents() == NAMES
    for row, name in enumerate(NAMES):
        page.click(f"#towers tr[data-row='{row}']")
        assert page.text_content("#tower-name") == name
        point_at(page, "map", row)
        playwright.expect(page.locator("#map .hovertext")).to_contain_text(name)
    assert page.locator("#lines td.name").all_text_contents() == ["<i>A</i>", "B"]
    assert page.evaluate("window.ran") is None


def test_zooming_the_map_keeps_it_true_to_scale(opened, small):
    page = opened(small)

    def extent():
        return np.ptp(page.evaluate("['xaxis', 'yaxis'].map((a) => byId('map').layout[a].range)"), axis=1)

    whole = extent()
    x, y = point_at(page, "map", 1)
    page.mouse.down()
    page.mouse.move(x + 120, y - 60, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)
    assert extent()[0] < whole[0] / 2 and extent()[0] / extent()[1] == pytest.approx(whole[0] / whole[1])
    page.click("#whole")
    assert extent() == pytest.approx(whole)


def test_it_stays_usable_with_10000_towers(opened, tmp_path):
    line = shapely.LineString(
        np.column_stack([8 + 0.02 * np.sin(np.arange(10_000) / 300), np.linspace(44.98, 45.02, 10_000)])
    )
    dem = write_dem(tmp_path / "dem.tif", ridge())
    towers = solargis.corridor_study(dem, line, tmp_path, surface="60,180", reach=1, buffer=0).towers
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page = opened(tmp_path)
    assert page.evaluate("document.querySelectorAll('*').length") < 10_000
    start = time.monotonic()
    for _ in range(2):
        page.click("th[data-column=annual_kwh_m2]")
    top = int(page.get_attribute("#towers tbody tr", "data-row"))
    assert towers["annual_kwh_m2"][top] == towers["annual_kwh_m2"].max()
    page.click("#next")
    assert page.inner_text("#page") == "Towers 26 to 50 of 10,000."
    page.fill("#search", "9999")
    page.click("#towers tbody tr")
    assert page.inner_text("#tower-name") == "9999"
    assert time.monotonic() - start < 15
