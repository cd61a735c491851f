"""report.html in a real browser."""

import re
import shutil

import numpy as np
import pandas as pd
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

    def open_report(folder, width=1300):
        page.set_viewport_size({"width": width, "height": 1000})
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
        folder / "list.csv",
        tower=NAMES,
        line=["<i>A</i>"] * 2 + ["B"] * 2,
        lon=[8, 8, 8.01, 8.04],
        lat=[45, 44.99, 44.985, 44.985],
    )
    dem = write_dem(folder / "dem.tif", ridge())
    solargis.corridor_study(dem, route, folder, weather=weather(), load=2, panel=30, battery=240, reach=2)
    return folder


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Towers so close that a device's dot covers its neighbours, on a line whose east end has no terrain."""
    folder = tmp_path_factory.mktemp("crowded")
    lon = np.linspace(7.975, 8.05, 240)
    route = write_towers(
        folder / "list.csv", line="North", lon=lon, lat=44.985 + 0.02 * np.sin(60 * (lon - 7.975))
    )
    options = {"weather": weather(), "load": 2, "height": 5, "every": 0.5, "reach": 2, "buffer": 0}
    solargis.corridor_study(write_dem(folder / "dem.tif", ridge()), route, folder, **options)
    return folder


def dots(page, chart):
    """Return the middle of each tower's dot as the browser drew it, by the tower's row."""
    page.locator(f"#{chart}").scroll_into_view_if_needed()
    boxes = page.evaluate(
        """(chart) => [...document.querySelectorAll(`#${chart} .point`)]
            .filter((dot) => Number.isInteger(dot.__data__.data))
            .map((dot) => [dot.__data__.data, dot.getBoundingClientRect().toJSON()])""",
        chart,
    )
    return {row: (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for row, box in boxes}


def drag(page, start, across, down):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + across, start[1] + down, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)


def curve(page, chart, name):
    return page.evaluate("([id, name]) => byId(id).data.find((t) => t.name === name).y", [chart, name])


def shown_range(page, chart, axis):
    return page.evaluate("([id, axis]) => byId(id).layout[axis].range", [chart, axis])


def printed_pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))


def check_every_device_answers(page, folder):
    devices = pd.read_csv(folder / "devices.csv", dtype={"tower": str}).set_index("number")
    answered = 0
    for chart in ("map", "profile"):
        for row, place in dots(page, chart).items():
            if row + 1 in devices.index:
                name = devices.loc[row + 1, "tower"]
                page.mouse.move(*place)
                assert page.inner_text("#tip div") == f"Tower {name}"
                page.mouse.click(*place)
                playwright.expect(page.locator("#tower-name")).to_have_text(name)
                playwright.expect(page.locator("#towers tr.chosen td.tower")).to_have_text(name)
                page.wait_for_timeout(320)  # or two near clicks are a double click
                answered += 1
    assert answered > len(devices)


def test_an_own_kit_leads_with_its_verdict_and_one_answer_on_what_to_buy(opened, small):
    page = opened(small)
    assert page.inner_text("h1").endswith("pass with 30 Wp and 240 Wh.")
    assert "new battery" in page.inner_text("header")
    assert "would just do" not in page.inner_text("body")
    assert page.inner_text("#worst tbody td") == page.inner_text("#tower-name") == NAMES[0]
    assert page.locator("#map image").count() == 2


def test_a_click_on_a_tower_shows_its_horizon_and_battery(opened, small):
    page = opened(small)
    assert max(curve(page, "skyline", "Horizon")) == pytest.approx(np.degrees(np.arctan(400 / 556)), abs=0.2)
    assert max(filter(None, curve(page, "skyline", "21 Dec"))) == pytest.approx(90 - 45 - 23.44, abs=0.1)
    assert min(curve(page, "battery", "Lowest charge of each day")) == 50
    page.mouse.click(*dots(page, "map")[1])
    playwright.expect(page.locator("#tower-name")).to_have_text(NAMES[1])
    assert min(curve(page, "battery", "Lowest charge of each day")) > 70


def test_without_a_kit_it_leads_with_the_order_and_shows_every_winter(opened, ridged, three, tmp_path):
    (tmp_path / "list.csv").write_text(f"name,wp,wh,price\n{NAMES[2]},400,3000,900\nsmall,100,800,200\n")
    options = {"weather": weather((2021, 2023)), "load": 2, "kits": tmp_path / "list.csv", "reach": 2}
    solargis.corridor_study(ridged, three, tmp_path, **options)
    page = opened(tmp_path)
    assert page.inner_text("h1").startswith("Fit 2 sizes of kit at 3 towers")
    assert [text.split(" lead")[0] for text in page.locator(".order tbody td.text").all_inner_texts()] == [
        "A small",
        f"B {NAMES[2]}",
    ]
    assert page.locator(".order tfoot td").all_text_contents() == ["In all", "3", "", "", "", "1,300"]
    assert "no direct sun" in page.inner_text("#worst td.fit_note")
    assert not page.locator(".pass, .fail").count()
    assert len(curve(page, "winters", "Lowest charge")) == 2
    assert curve(page, "trade", "Advised") == [3000]
    batteries = curve(page, "trade", "Least battery")
    assert batteries == sorted(batteries, reverse=True)
    assert page.evaluate("window.ran") is None


def test_the_first_screen_has_no_flags_and_places_what_was_not_studied(opened, crowded):
    page = opened(crowded)
    assert not re.search(r"--\w|`|\w_\w", page.inner_text(".opening"))
    assert re.search(r"Not studied.*km [\d.]+ to [\d.]+", page.inner_text("#order"))
    assert "not studied" in page.inner_text("#map-key")
    assert "Not studied" in page.text_content("#profile")
    assert "North" in page.text_content("#map")
    assert page.locator("#towers tbody tr").count() == len(pd.read_csv(crowded / "devices.csv"))


@pytest.mark.slow
def test_every_device_s_dot_answers_a_real_pointer(opened, crowded):
    check_every_device_answers(opened(crowded), crowded)


def test_zoomed_charts_and_the_table_follow_the_selection_and_the_page_stays(opened, crowded):
    page = opened(crowded)
    whole = [np.ptp(shown_range(page, "map", axis)) for axis in ("xaxis", "yaxis")]
    drag(page, dots(page, "map")[5], 60, 40)
    zoomed = [np.ptp(shown_range(page, "map", axis)) for axis in ("xaxis", "yaxis")]
    assert zoomed[0] < whole[0] / 2
    assert zoomed[0] / zoomed[1] == pytest.approx(whole[0] / whole[1])
    drag(page, dots(page, "profile")[5], 100, 0)
    page.fill("#search", "150")
    top = page.locator("#search").bounding_box()["y"]
    page.press("#search", "Enter")
    assert page.inner_text("#tower-name") == "150"
    assert page.locator("#search").bounding_box()["y"] == pytest.approx(top, abs=1)
    assert 149 in dots(page, "map")
    assert np.ptp(shown_range(page, "map", "xaxis")) == pytest.approx(zoomed[0])
    assert 5 not in (on_profile := dots(page, "profile"))
    scrolled = page.evaluate("scrollY")
    top = page.locator("#profile").bounding_box()["y"]
    page.mouse.click(*on_profile[140])
    playwright.expect(page.locator("#towers tr.chosen td.tower")).to_have_text(page.inner_text("#tower-name"))
    assert page.locator("#profile").bounding_box()["y"] == pytest.approx(top, abs=1), scrolled


def test_the_months_are_those_of_one_plane(opened, small):
    """The tower behind the ridge is best laid flat, yet it may not look brighter in June for that."""
    page = opened(small)
    [(shaded, in_the_open)] = page.evaluate("[byId('profile').data.at(-1).z[5]]")
    site = solargis.site_study(44.99, 8, weather=weather(), surface=(60, 180), by="month", per_day=True)
    assert in_the_open == pytest.approx(site.table["global"].iloc[5], rel=0.04)
    assert shaded < in_the_open


@pytest.mark.parametrize("study", ["small", "crowded"])
def test_on_a_phone_nothing_is_cut_off_and_in_print_the_warnings_come_first(opened, request, study):
    page = opened(request.getfixturevalue(study), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    beyond = """[...document.querySelectorAll('body :not(svg *)')]
        .filter((part) => part.checkVisibility() && part.getBoundingClientRect().right > 360.5).length"""
    assert page.evaluate(beyond) == 0
    assert printed_pages(page) <= 8
    page.emulate_media(media="print")
    assert page.locator("#warnings").bounding_box()["y"] < page.locator("#order").bounding_box()["y"]


def test_names_stay_text(opened, small):
    page = opened(small)
    page.select_option("#scope", "all")
    assert page.locator("#towers td.tower").all_text_contents() == NAMES
    for row, name in enumerate(NAMES):
        page.click(f"#towers tr[data-row='{row}']")
        assert page.text_content("#tower-name") == name
        page.mouse.move(*dots(page, "map")[row])
        page.wait_for_timeout(100)  # the scroll hides the label
        page.mouse.move(*dots(page, "map")[row])
        playwright.expect(page.locator("#tip")).to_contain_text(name)
    assert sorted(page.locator("#lines td.text").all_text_contents()) == ["<i>A</i>", "B"]
    assert page.evaluate("window.ran") is None


@pytest.mark.slow
def test_andorra_s_devices_answer_and_it_prints_on_8_pages(opened, shared, tmp_path):
    data = shared / "data"
    options = {"height": 12, "load": 2, "every": 3, "weather": data / "weather/pvgis_tmy_45N_8E.csv"}
    solargis.corridor_study(
        data / "dem/N42E001.hgt.zip", data / "routes/andorra_power.gpkg", tmp_path, **options
    )
    page = opened(tmp_path)
    assert printed_pages(page) <= 8
    check_every_device_answers(page, tmp_path)


@pytest.mark.slow
def test_it_stays_small_with_10000_towers(opened, tmp_path):
    line = shapely.LineString(
        np.column_stack([8 + 0.02 * np.sin(np.arange(10_000) / 300), np.linspace(44.98, 45.02, 10_000)])
    )
    dem = write_dem(tmp_path / "dem.tif", ridge())
    towers = solargis.corridor_study(dem, line, tmp_path, surface="60,180", reach=1, buffer=0).towers
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page = opened(tmp_path)
    assert page.evaluate("document.querySelectorAll('*').length") < 10_000
    for _ in range(2):
        page.click("th[data-column=annual_kwh_m2]")
    top = int(page.get_attribute("#towers tbody tr", "data-row"))
    assert towers["annual_kwh_m2"][top] == towers["annual_kwh_m2"].max()
    page.click("#next")
    assert page.inner_text("#page") == "Rows 21 to 40 of 10,000."
    assert printed_pages(page) <= 8
