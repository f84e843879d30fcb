"""The explorer in a headless Chromium."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1366,900"
)


def has_chromium():
    return bool(shutil.which("chromium") and shutil.which("chromedriver"))


class Page(webdriver.Chrome):
    def __init__(self, folder):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        super().__init__(options, webdriver.ChromeService(shutil.which("chromedriver")))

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
        self[id].send_keys(webdriver.Keys.CONTROL, "a")
        self[id].send_keys(text)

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
