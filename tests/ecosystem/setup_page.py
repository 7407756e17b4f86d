"""Uses the page's views for editing as a person would, by the words on their buttons and labels.

    page = SetupPage(driver)             # in a frame, call driver.switch_to.frame() first
    page.journey(sim.port, ["Grid"], broker=broker.url)

With `keyboard=True` nothing is clicked: every control is reached with Tab and the arrow keys.
"""

from browser import Page
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

from harness import BINARY, WAIT_TIMEOUT, Process, free_port, until

# A scan and the doctor take many requests, each of which is slow on a busy machine.
JOB_TIMEOUT = 4 * WAIT_TIMEOUT

FIND_CONTROL = """
const [words, within] = arguments;
const nameOf = (one) => {
  const label = one.labels?.[0];
  return one.getAttribute("aria-label") ?? (label?.querySelector("b") ?? label ?? one).textContent;
};
return [...document.querySelectorAll(`${within} :is(a, button, summary, input, select, textarea)`)].find(
  (one) => one.checkVisibility() && !one.hasAttribute("aria-disabled") && nameOf(one) === words);
"""


class SetupService(Process):
    """`meterbridge setup`, for a file that has this text or does not exist yet."""

    def __init__(self, folder, text=None, env=None):
        self.file = folder / "meterbridge.yaml"
        command = [BINARY, "setup", "--config", self.file, "--listen", f"127.0.0.1:{free_port()}"]
        super().__init__(command, folder / "bridge.log", {"STATE_DIRECTORY": str(folder / "state"), **(env or {})})
        if text is not None:
            self.file.write_text(text)
        self.spawn()
        self.link, self.url = self.wait_for_log(r"((http://\S+/)#token=\S+)\n").groups()


class SetupPage(Page):
    def __init__(self, driver, keyboard=False):
        super().__init__(driver)
        self.keyboard = keyboard

    def texts(self, selector):
        visible = "[...document.querySelectorAll(arguments[0])].filter((one) => one.checkVisibility())"
        return self.run(f"return {visible}.map((one) => one.innerText)", selector)

    def wait(self, condition, what, seconds=WAIT_TIMEOUT):
        """Like `until`, but a failure says what the page shows."""
        try:
            return until(condition, seconds, what)
        except AssertionError as error:
            raise AssertionError(f"{error}. The page shows:\n{self.texts('body')[0]}") from None

    def shows(self, selector, text, seconds=WAIT_TIMEOUT):
        self.wait(lambda: any(text in shown for shown in self.texts(selector)), f"{text!r} in {selector}", seconds)

    def is_at(self, heading):
        """Waits for a view, whose heading must have the focus."""
        script = "return document.activeElement.matches('h2') ? document.activeElement.textContent : ''"
        self.wait(lambda: heading in self.run(script), f"the focus on the heading {heading!r}")

    def control(self, words, within="body"):
        """Waits for the visible button, link or input that has this text or label."""
        return self.wait(lambda: self.run(FIND_CONTROL, words, within), f"the control {words!r}")

    def value(self, label):
        return self.control(label).get_property("value")

    def _tab_to(self, element):
        """A group of radio buttons is one stop for Tab, within which the arrow keys move."""
        next_key = """
            const [wanted, now] = [arguments[0], document.activeElement];
            if (now === wanted) return null;
            if (wanted.type === "radio" && now.name === wanted.name) return "down";
            return now.compareDocumentPosition(wanted) & Node.DOCUMENT_POSITION_PRECEDING ? "back" : "on";
        """
        for _ in range(100):
            key = self.run(next_key, element)
            if key is None:
                return
            if key == "back":
                self._press_with(Keys.SHIFT, Keys.TAB)
            else:
                self.press(Keys.DOWN if key == "down" else Keys.TAB)
        raise AssertionError(f"the keyboard does not reach {element.get_attribute('outerHTML')}")

    def _press_with(self, modifier, key):
        webdriver.ActionChains(self.driver).key_down(modifier).send_keys(key).key_up(modifier).perform()

    def _click(self, element):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def use(self, words, within="body"):
        """Presses a button, follows a link, opens a fold-out, or ticks a box."""
        element = self.control(words, within)
        assert self.fits_the_window(), "the page scrolls sideways"
        if self.keyboard:
            self._tab_to(element)
            self.press(Keys.SPACE if element.tag_name == "input" else Keys.ENTER)
        else:
            self._click(element)

    def fill(self, label, text):
        """Replaces an input's text, and leaves the cursor in it."""
        (self._tab_to if self.keyboard else self._click)(self.control(label))
        self._press_with(Keys.CONTROL, "a")
        self.press(text or Keys.DELETE)

    def choose(self, label, entry):
        """Picks the entry of a drop-down list that starts with these words."""
        element = self.control(label)
        if self.keyboard:
            self._tab_to(element)
            self.press(entry)
        else:
            # The driver's click on an entry leaves out the event `input`, which a person's click sends.
            script = """
                const [list, words] = arguments;
                list.selectedIndex = [...list.options].findIndex((one) => one.text.startsWith(words));
                for (const kind of ["input", "change"]) list.dispatchEvent(new Event(kind, {bubbles: true}));
                return list.selectedIndex;
            """
            assert self.run(script, element, entry) >= 0, f"{label} has no entry {entry!r}"

    def save(self):
        self.use("Save", "#save-bar")
        self.shows("#save-bar", "Saved and in use")

    def foreign_requests(self, origin):
        """The URLs that the page has loaded from anywhere else."""
        loaded = self.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
        assert loaded
        return [url for url in loaded if not url.startswith(origin)]

    def fits_the_window(self):
        return self.run("const root = document.documentElement; return root.scrollWidth <= root.clientWidth")

    def broker_step(self, url=None):
        """Without a URL, takes the broker that the add-on gets from the Supervisor."""
        self.shows("#setup h2", "Connect to your MQTT broker")
        if url:
            self.fill("Address", url)
            self.use("Test and continue")
        else:
            self.shows("#setup", "Connected to ")
            self.use("Continue")

    def pick_port(self, port):
        """`port` is the path of a serial port, or a gateway's URL."""
        scheme, _, address = port.partition("://")
        if address:
            self.use("A network gateway")
            self.fill("Gateway's address", address)
            self.choose("Gateway's mode", "Modbus TCP" if scheme == "tcp" else "Transparent")
        else:
            self.use("Another port")
            self.fill("Path", port)

    def adapter_step(self, port, has_other_master=False):
        self.is_at("How are the meters connected?")
        self.pick_port(port)
        if has_other_master:
            self.use("Yes, such as an inverter or a wallbox")
        self.use("Continue")

    def scan_step(self, count):
        """Goes on as soon as the scan has found this many new meters."""
        self.is_at("Find your meters")
        words = f"Continue with {count} meter{'s' if count > 1 else ''}"
        self.shows("#setup .primary", words, JOB_TIMEOUT)
        self.use(words)

    def paste_import(self, text):
        self.use("Paste text instead")
        self.run("arguments[0].value = arguments[1]", self.control("Text"), text)
        self.use("Read this text")

    def check_step(self, title, cure=False, is_last=True):
        """Names one meter. With `cure`, the doctor must find a fault that one click corrects."""
        self.is_at("Check and name")
        self.fill("Name", title)
        self.shows("#setup .pill", "Live", JOB_TIMEOUT)
        if cure:
            self.shows("[data-verdict=fault]", "Correct it for me", JOB_TIMEOUT)
            self.use("Correct it for me", "[data-verdict=fault]")
        self.shows("#setup", "No problem found", JOB_TIMEOUT)
        heading = self.find("#setup h2")
        self.use("Continue" if is_last else "Next meter")
        self.wait(lambda: self.find("#setup h2") != heading, "the next step")

    def save_step(self, button="Save and start"):
        """Returns the entities that the page recommends for the Energy dashboard."""
        self.is_at("Ready to save")
        self.use(button)
        self.is_at("Saved")
        return self.texts("#energy-hint code")

    def journey(self, port, titles, broker=None, cure=()):
        """From no file to the status page. `titles` name the meters in the order of their addresses, and `cure` lists
        those that have a fault to correct. Returns the entities for the Energy dashboard."""
        self.broker_step(broker)
        self.adapter_step(port)
        self.scan_step(len(titles))
        for title in titles:
            self.check_step(title, title in cure, title == titles[-1])
        entities = self.save_step()
        self.shows("#meters-count", f"{len(titles)} of {len(titles)} online")
        return entities
