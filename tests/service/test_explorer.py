"""The explorer, as a student uses it."""

import os

import pytest
from browsing import Page, has_chromium
from selenium.webdriver import ActionChains, Keys
from serving import Server

import bifur

pytestmark = [
    pytest.mark.xdist_group("explorer"),
    pytest.mark.skipif(
        not (has_chromium() or os.environ.get("CI")), reason="needs chromium and chromedriver"
    ),
]
PREY = "dN/dt = N*(1 - N/K) - N*P/(1 + N)\ndP/dt = e*N*P/(1 + N) - m*P\nK = 2\ne = 0.6\nm = 0.3"
MARKUP = "<img src=x onerror=alert(1)><b>bold"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explorer")


@pytest.fixture(scope="module")
def server(folder):
    with Server(folder, "--token", "s3cret") as running:
        yield running


@pytest.fixture(scope="module")
def browser(server, folder):
    with Page(folder) as page:
        page.get(server.url)
        page.until(page["token"].is_displayed)
        page["token"].send_keys("s3cret", Keys.ENTER)
        page.rests()
        yield page


@pytest.fixture
def page(browser, server):
    browser.get(server.url)
    browser.rests()
    yield browser
    assert not [
        e for e in browser.get_log("browser") if e["source"] not in ("network", "recommendation")
    ]
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert loaded
    assert all(entry["name"].startswith(server.url) for entry in loaded)


def paste(page, equations, parameter, low, high):
    page.enter("equations", equations)
    page["use"].send_keys(Keys.ENTER)
    page.rests(f"model {parameter}")
    page.enter("first-low", f"{low}\t")
    page.enter("first-high", f"{high}\n")
    page.rests(f"from {low} to {high}")


def paste_prey(page):
    page.enter("equations", PREY)
    page["nonnegative"].send_keys(Keys.SPACE)
    page["use"].send_keys(Keys.ENTER)
    page.rests("model K")
    page.enter("first-high", "5\n")
    page.rests("to 5")


def downloaded(page, folder, button, pattern):
    page[button].send_keys(Keys.ENTER)
    return page.until(lambda: [path for path in folder.glob(pattern) if path.stat().st_size])[0]


def test_from_pasted_equations_to_a_compared_threshold_and_files(page, folder, command):
    paste_prey(page)
    page.shows("regimes", "N, P cycle")
    page.enter("claim", "onset: (e + m)/(e - m)\n")
    page.shows("comparison", "H1 agrees")
    assert "onset: agrees" in page["chart"].text

    page.enter("value-m", "0.2\t")
    page.rests("m=0.2")
    stored = bifur.load(downloaded(page, folder, "save-h5", "model*.h5"))
    assert [point.value for point in stored.points] == pytest.approx([0.5, 2])
    assert stored.comparison["onset"].agrees
    assert downloaded(page, folder, "save-png", "*.png").read_bytes()[1:4] == b"PNG"
    assert (
        command("run", downloaded(page, folder, "save-scenario", "*.toml"), "-o", folder / "a")[0]
        == 0
    )
    assert bifur.load(next(folder.glob("a/*.h5"))) == stored


def test_a_point_shows_its_eigenvalues_or_its_orbit_and_a_simulation(page):
    paste_prey(page)
    page.click_at(3, 1)
    page.shows("place", "H1, hopf, at K = 3")
    page.shows("numbers", "0.316228i")  # the square root of 1/10
    page.enter("at", "4\n")
    page.shows("numbers", "Floquet multipliers")
    page.shows("outcome", "tends to N, P cycle")


def test_errors_are_shown_at_their_place(page):
    page.enter("equations", "r = 1\ndx/dt = r*x - yy")
    page["equations"].send_keys(Keys.CONTROL, Keys.ENTER)
    page.shows("model-error", "Line 2, column 15: unknown name 'yy'")
    assert page.execute_script("return getSelection().toString()") == "yy"
    page.enter("first-high", "-1\n")
    page.shows("parameter-error", "must be below")
    page.enter("claim", "A +* 2\n")
    page.shows("claim-error", "^")


def test_a_plane_at_a_tablets_width(page):
    paste_prey(page)
    page.set_window_size(768, 1024)
    page.choose("second", "m")
    page.rests("m from")
    page.enter("claim", "K = m/(e - m)\n")
    page.shows("comparison", " agrees")  # and not "disagrees"
    page.click_at(2, 0.8)
    page.shows("outcome", "tends to N present")
    assert page.execute_script("return document.body.scrollWidth <= innerWidth")
    page.set_window_size(1366, 900)


def test_a_stored_file_opens_and_its_names_stay_text(page, folder):
    model = bifur.Model({"x": "p - x^2"}, {"p": 1}, name=MARKUP)
    diagram = bifur.diagram(model, "p", (-1, 1))
    diagram.save(folder / "given.hdf5", bifur.compare(diagram, {MARKUP: "p = 0.5"}))
    page["file"].send_keys(str(folder / "given.hdf5"))
    page.rests(MARKUP)
    assert MARKUP in page["comparison"].text
    assert "<b>bold" in page["chart"].text
    assert not page.find_elements("css selector", "body img, body b")


def test_the_keyboard_reaches_every_control_and_moves_a_slider(page):
    controls = page.find_elements("css selector", "button, input, select, textarea, summary")
    wanted = {control for control in controls if control.is_displayed() and control.is_enabled()}
    assert {page["equations"], page["claim"]} <= wanted
    for _ in range(len(wanted) + 12):
        ActionChains(page).send_keys(Keys.TAB).perform()
        wanted.discard(page.switch_to.active_element)
    assert not wanted
    page.find_element("css selector", "[type=range]").send_keys(Keys.RIGHT * 5)
    page.rests("A=1.1")
    assert "hopf 2.21 " in page["points"].text  # B = 1 + A²


def test_chaos_is_drawn_and_inspected(page):
    paste(page, "x' = -y - z\ny' = x + y/5\nz' = 0.2 + z*(x - c)\nc = 3", "c", 2, 6)
    page.shows("regimes", "x, y, z chaos")
    assert "x, y, z chaos" in page["chart"].text
    page.enter("at", "5.7\n")
    page.shows("numbers", "Lyapunov exponents")
    page.shows("outcome", "tends to x, y, z chaos")


def test_a_homoclinic_point_shows_its_loop(page):
    paste(page, "x' = y\ny' = x - x^2 + y*(p - x)\np = 1", "p", 0.5, 1.5)
    page.shows("points", "homoclinic")
    page["points"].find_element("xpath", ".//button[. = 'HOM1']").click()
    page.shows("place", "HOM1, homoclinic")
    page.shows("orbit", "homoclinic orbit")


def test_a_map_is_typed_and_inspected(page):
    paste(page, "x(t+1) = x*exp(r*(1 - x))\nr = 1", "r", 0.5, 2.4)
    page.shows("points", "period-doubling")
    page.enter("at", "2.2\n")
    page.shows("regimes", "x 2-cycle")
    page.shows("numbers", "ultiplier")
