"""The explorer in a headless Chromium or Firefox."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


PROGRAMS = {"chromium": ("chromium", "chromedriver"), "firefox": ("firefox-esr", "geckodriver")}
# Firefox gives a test no log, so in both browsers the page keeps its own.
KEEP_ERRORS = """window.errors = [];
for (const name of ["error", "unhandledrejection", "securitypolicyviolation"])
  addEventListener(name, (event) => errors.push(`${name}: ${event.message ?? event.reason}`));"""


def is_installed(browser):
    return all(map(shutil.which, PROGRAMS[browser]))


def opened(browser, folder):
    """It downloads into the folder."""
    program, driver = map(shutil.which, PROGRAMS[browser])
    if browser == "firefox":
        options = webdriver.FirefoxOptions()
        flags, kind, service = ["--headless"], FirefoxPage, webdriver.FirefoxService(driver)
        options.set_preference("browser.download.folderList", 2)
        options.set_preference("browser.download.dir", str(folder))
        options.set_preference("browser.download.alwaysOpenPanel", False)
    else:
        options = webdriver.ChromeOptions()
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        flags = FLAGS.split() + ["--no-sandbox"] * is_root
        kind, service = ChromiumPage, webdriver.ChromeService(driver)
        options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.binary_location = program
    for flag in flags:
        options.add_argument(flag)
    page = kind(options, service)
    page.set_window_size(1366, 900)
    return page


class Page:
    def __getitem__(self, id):
        return self.find_element("id", id)

    def until(self, condition):
        return WebDriverWait(self, 90, 0.05).until(lambda _: condition())

    def shows(self, id, text):
        self.until(lambda: text in self[id].text)

    def rests(self, title=""):
        self.until(lambda: title in self["title"].text and self["status"].text == "Done")

    def enter(self, id, text):
        """Replaces the field's text, as a keyboard does."""
        self[id].send_keys(webdriver.Keys.CONTROL, "a", webdriver.Keys.NULL)
        self[id].send_keys(
            text.replace("\n", webdriver.Keys.ENTER).replace("\t", webdriver.Keys.TAB)
        )

    def choose(self, id, value):
        Select(self[id]).select_by_value(value)

    def click_at(self, x, y):
        """A real click, at a place given in the diagram's own units."""
        left, top = self.execute_script(
            """const chart = document.getElementById("chart");
            chart.scrollIntoView({ block: "center" });
            const box = chart.getBoundingClientRect(), { xaxis, yaxis } = chart._fullLayout;
            return [box.left + xaxis._offset + xaxis.d2p(arguments[0]),
                    box.top + yaxis._offset + yaxis.d2p(arguments[1])];""",
            x,
            y,
        )
        actions = webdriver.ActionChains(self)
        actions.w3c_actions.pointer_action.move_to_location(round(left), round(top))
        actions.pause(0.2).click().perform()


class ChromiumPage(Page, webdriver.Chrome):
    pass


class FirefoxPage(Page, webdriver.Firefox):
    pass
