"""Home Assistant's web interface, in Chromium."""

import json
import time

from harness import until

from . import SLOW_TIMEOUT

# The interface is made of nested shadow roots, into which neither CSS selectors nor innerText reach.
SCRIPT = r"""
const inside = (node) =>
  [...(node.shadowRoot?.children ?? []), ...node.children].flatMap((one) => [one, ...inside(one)]);
const find = (selectors) => selectors.reduce(
  (parents, selector) => [...new Set(parents.flatMap(inside))].filter((one) => one.matches(selector)), [document]);
const words = (node) => {
  if (node.nodeType === Node.TEXT_NODE) return node.data;
  if (node.nodeType !== Node.ELEMENT_NODE || getComputedStyle(node).display === "none") return "";
  const slotted = node.assignedNodes?.() ?? [];
  return ` ${[...(slotted.length ? slotted : (node.shadowRoot ?? node).childNodes)].map(words).join("")} `;
};
const text = (node) => words(node).replace(/\s+/g, " ").trim();
"""


class Frontend:
    """A logged-in browser. A `path` is CSS selectors, each within the one before: "ha-card >> ha-switch"."""

    def __init__(self, driver, hass):
        self.driver, self.hass = driver, hass
        driver.set_window_size(1400, 1400)
        driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": hass.api("config")["time_zone"]})
        tokens = {
            "hassUrl": hass.url,
            "clientId": f"{hass.url}/",
            "access_token": hass.token,
            "expires": (time.time() + 24 * 3600) * 1000,
        }
        driver.get(f"{hass.url}/manifest.json")
        driver.execute_script("localStorage.hassTokens = arguments[0]", json.dumps(tokens))

    def open(self, page):
        self.driver.get(f"{self.hass.url}/{page}")

    def open_device(self, name):
        device = until(lambda: self.hass.device(name), SLOW_TIMEOUT, f"the device {name}")
        self.open(f"config/devices/device/{device['id']}")
        self.shows("ha-device-info-card", "Device info")

    def texts(self, path):
        return self.driver.execute_script(SCRIPT + "return find(arguments[0]).map(text)", path.split(" >> "))

    def shows(self, path, words):
        """Waits until an element's text contains the words, and returns all of that text."""
        try:
            return until(lambda: next((text for text in self.texts(path) if words in text), None), SLOW_TIMEOUT)
        except AssertionError:
            raise AssertionError(f"{path} does not show {words!r}, but {self.texts(path)}") from None

    def find(self, path, words=""):
        """Waits for an element whose text contains the words, and returns it."""
        script = SCRIPT + "return find(arguments[0]).find((one) => text(one).includes(arguments[1]))"
        return until(lambda: self.driver.execute_script(script, path.split(" >> "), words), SLOW_TIMEOUT, path)

    def switch(self, title):
        """The switch in the row with this title."""
        row = self.find("hui-toggle-entity-row", title)
        script = SCRIPT + "return inside(arguments[0]).find((one) => one.matches('ha-switch'))"
        return until(lambda: self.driver.execute_script(script, row), SLOW_TIMEOUT, f"the switch of {title}")
