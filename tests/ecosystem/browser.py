"""A headless Chromium that can reach only 127.0.0.1, and the bridge's page in it."""

import os
from urllib.parse import urljoin

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import until

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --lang=en-US"""


def start_chromium(local_name=None):
    """`local_name` is a host name that leads to 127.0.0.1."""
    options = webdriver.ChromeOptions()
    for flag in FLAGS.split() + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    local_rule = f"MAP {local_name} 127.0.0.1, " if local_name else ""
    options.add_argument(f"--host-resolver-rules={local_rule}MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)


# The roots of all sites that a test has opened, such as http://127.0.0.1:8080/.
OPENED_SITES = set()


class Page:
    def __init__(self, driver):
        self.own_sites = set()
        self.driver = driver
        self.run = driver.execute_script

    def start_afresh(self):
        """Leaves the page of an earlier test, whatever it has not saved, and forgets its errors."""
        self.driver.switch_to.new_window("tab")
        fresh = self.driver.current_window_handle
        for handle in set(self.driver.window_handles) - {fresh}:
            self.driver.execute_cdp_cmd("Target.closeTarget", {"targetId": handle})
        keep_all = {"source": "performance.setResourceTimingBufferSize(1e6)"}
        self.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", keep_all)
        self.errors()
        return self

    def open(self, url, width=1280, scheme="light"):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        self.own_sites.add(urljoin(url, "/"))
        OPENED_SITES.update(self.own_sites)
        self.driver.get(url)

    def find(self, selector):
        return until(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), what=selector)[0]

    def texts(self, selector):
        """The text of each visible element that matches."""
        visible = "[...document.querySelectorAll(arguments[0])].filter((one) => one.offsetParent)"
        return self.run(f"return {visible}.map((one) => one.innerText)", selector)

    def shows(self, selector, text):
        until(lambda: any(text in shown for shown in self.texts(selector)), what=f"{text!r} in {selector}")

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def chart(self, selector):
        """The data of each series, by its label."""
        series = "Chart.getChart(arguments[0]).data.datasets.map((set) => [set.label, set.data])"
        return dict(self.run(f"return {series}", self.find(f"{selector} canvas")))

    def errors(self):
        """Exceptions, failed requests and breaches of the content policy, since the last call."""
        messages = [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
        # The last request of an earlier test's page fails, as its bridge has gone, and Chromium may report that late.
        earlier_sites = tuple(OPENED_SITES - self.own_sites)
        return [message for message in messages if not message.startswith(earlier_sites)]
