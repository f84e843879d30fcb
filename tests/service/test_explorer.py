"""The explorer, as a student uses it."""

import contextlib
import functools
import itertools
import os

import pytest
from browsing import KEEP_ERRORS, PROGRAMS, is_installed, opened
from selenium.webdriver import ActionChains, Keys
from serving import Server

import bifur

pytestmark = pytest.mark.xdist_group("explorer")
in_both = pytest.mark.parametrize("page", PROGRAMS, indirect=True)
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
def browser_named(server, folder):
    @functools.cache
    def start(name):
        if not (is_installed(name) or os.environ.get("CI")):
            pytest.skip(f"needs {' and '.join(PROGRAMS[name])}")
        page = stack.enter_context(opened(name, folder))
        page.get(server.url)
        page.until(page["token"].is_displayed)
        page["token"].send_keys("s3cret", Keys.ENTER)
        page.rests()
        return page

    with contextlib.ExitStack() as stack:
        yield start


@pytest.fixture
def page(request, browser_named, server):
    browser = browser_named(getattr(request, "param", "chromium"))
    browser.set_window_size(1366, 900)
    browser.get(server.url)
    browser.execute_script(KEEP_ERRORS)
    browser.rests()
    yield browser
    assert not browser.execute_script("return errors")
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert loaded
    assert all(entry["name"].removeprefix("blob:").startswith(server.url) for entry in loaded)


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
    for earlier in folder.glob(pattern):
        earlier.unlink()
    page[button].send_keys(Keys.ENTER)
    return page.until(lambda: [path for path in folder.glob(pattern) if path.stat().st_size])[0]


@in_both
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


@in_both
def test_a_point_shows_its_eigenvalues_or_its_orbit_and_a_simulation(page):
    paste_prey(page)
    page.click_at(3, 1)
    page.shows("place", "H1, hopf, at K = 3")
    page.shows("numbers", "0.316228i")  # the square root of 1/10
    page.enter("at", "4\n")
    page.shows("numbers", "Floquet multipliers")
    page.shows("outcome", "tends to N, P cycle")
    page.shows("shares", "N, P cycle 100%")
    assert page["portrait"].get_property("naturalWidth")
    page.click_at(2, 3)  # on no branch
    page.shows("shares", "N, P present 100%")


def test_errors_are_shown_at_their_place(page):
    page.enter("equations", "r = 1\ndx/dt = r*x - yy")
    page["equations"].send_keys(Keys.CONTROL, Keys.ENTER)
    page.shows("model-error", "Line 2, column 15: unknown name 'yy'")
    assert page.execute_script("return getSelection().toString()") == "yy"
    page.enter("first-high", "-1\n")
    page.shows("parameter-error", "must be below")
    page.enter("claim", "A +* 2\n")
    page.shows("claim-error", "^")


def overlaps(page):
    boxes = page.execute_script(
        "return [...document.querySelectorAll('#labels *')].map((e) => e.getBoundingClientRect())"
    )
    assert len(boxes) > 2
    return any(
        a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
        for a, b in itertools.combinations(boxes, 2)
    )


@in_both
def test_it_opens_on_a_papers_model_with_its_regimes_at_any_width(page):
    assert page["title"].text.startswith("crowley-martin")
    assert {"H1", "TC1", "S, I, Y cycle"} <= set(page["labels"].text.split("\n"))
    assert not overlaps(page)
    page.choose("log", "none")  # now three points crowd at the left end
    assert not overlaps(page)
    page.set_window_size(400, 800)
    page.until(lambda: page.execute_script("return chart._fullLayout.width < 500"))
    assert not overlaps(page)
    assert page.execute_script("return document.body.scrollWidth <= innerWidth")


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


def test_a_stored_file_opens_and_its_names_stay_text(page, folder):
    model = bifur.Model({"x": "p - x^2"}, {"p": 1}, name=MARKUP)
    diagram = bifur.diagram(model, "p", (-1, 1))
    diagram.save(folder / "given.hdf5", bifur.compare(diagram, {MARKUP: "p = 0.5"}))
    page["file"].send_keys(str(folder / "given.hdf5"))
    page.rests(MARKUP)
    assert MARKUP in page["comparison"].text
    assert "<b>bold" in page["chart"].text
    assert not page.find_elements("css selector", "img:not([id]), body b")


@in_both
def test_the_keyboard_reaches_every_control_and_moves_a_slider(page):
    controls = page.find_elements("css selector", "button, input, select, textarea, summary")
    wanted = {control for control in controls if control.is_displayed() and control.is_enabled()}
    assert {page["equations"], page["claim"]} <= wanted
    for _ in range(len(wanted) + 12):
        ActionChains(page, duration=0).send_keys(Keys.TAB).perform()
        if not (wanted := wanted - {page.switch_to.active_element}):
            break
    assert not wanted
    page.find_element("css selector", "[type=range][aria-label=K]").send_keys(Keys.RIGHT * 10)
    page.rests("K=120")
    assert "transcritical 0.025 " in page["points"].text  # (d1 + alpha)/K
    page["points"].find_element("xpath", ".//button[. = 'H1']").send_keys(Keys.ENTER)
    page.shows("place", "H1, hopf")
    ActionChains(page).send_keys(Keys.TAB, Keys.UP).perform()
    assert page.switch_to.active_element == page["solution"]
    page.shows("outcome", "the simulation")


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


def test_a_delay_is_typed_and_inspected(page):
    paste(page, "N' = N*(1 - N(t - tau))\ntau = 1\nN >= 0", "tau", 0.5, 2)
    page.shows("points", "hopf 1.570796327")
    assert not page["period"].is_displayed()
    page.enter("at", "1\n")
    page.shows("numbers", "Characteristic roots")
    page.shows("shares", "N present 100%")


def test_a_given_period_reaches_the_model(page):
    page.enter("equations", "x' = cos(t) + cos(1.0001*t) - p*x\np = 1")
    page.enter("period", "-1\n")
    page.shows("model-error", "positive time")
    page.enter("equations", "x' = cos(0.5236*t) - p*x\np = 1")
    page.enter("period", "12\n")
    page.rests("model p")
    page.enter("at", "1\n")
    page.shows("numbers", "Period 12\n")


def test_ensembles_and_simulations_are_shown(page, folder):
    page.find_element("xpath", "//summary[. = 'Uncertain parameters']").send_keys(Keys.ENTER)
    page["cycles"].send_keys(Keys.SPACE)
    page.enter("count", "4\n")
    page.rests("4 samples")
    assert "Hopf" in page["points"].text
    assert page["picture"].is_displayed()
    bifur.simulate(bifur.Model({"x": "-x"}, name="decay"), {"x": 1}).save(folder / "decay.hdf5")
    page["file"].send_keys(str(folder / "decay.hdf5"))
    page.rests("decay")
    assert "tends to" in page["points"].text
