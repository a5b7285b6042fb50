"""Headless Chromium, and the console's page as a person uses it."""

import shutil

import pytest

import harness

webdriver = pytest.importorskip("selenium.webdriver")

FLAGS = [
    "--headless=new",
    "--no-sandbox",  # Chromium refuses to run as root with it
    "--disable-gpu",
    "--disable-dev-shm-usage",
    # The browser is to reach nothing but the server under test.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-extensions",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Console:
    def __init__(self):
        browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
        if not browser or not driver:
            pytest.skip("chromium and chromium-driver are not installed")
        options = webdriver.ChromeOptions()
        options.binary_location = browser
        options.ignore_local_proxy_environment_variables()
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in FLAGS:
            options.add_argument(flag)
        service = webdriver.chrome.service.Service(driver, port=harness.free_port())
        self.driver = webdriver.Chrome(service=service, options=options)

    def emulate(self, width=1280, height=900, scheme="light", scale=1):
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
        features = {"prefers-color-scheme": scheme, "prefers-reduced-motion": "reduce"}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd(
            "Emulation.setEmulatedMedia", {"features": [{"name": n, "value": v} for n, v in features.items()]}
        )

    def visit(self, url):
        # Going from one fragment to another would not load the page again.
        self.driver.get("about:blank")
        self.driver.get(url)

    def script(self, source, *args):
        return self.driver.execute_script(source, *args)

    def each(self, selector, expression):
        """A JavaScript expression of `e`, for every visible element that matches."""
        found = "[...document.querySelectorAll(arguments[0])].filter((e) => e.checkVisibility())"
        return self.script(f"return {found}.map((e) => {expression})", selector)

    def texts(self, selector):
        return self.each(selector, "e.textContent")

    def hits(self):
        return self.each(".hit:not(.missed):has(.score)", "e.dataset.id")

    def idle(self):
        return not self.each("[aria-busy=true]", "1")

    def find(self, selector):
        harness.wait_until(lambda: self.idle() and self.texts(selector), selector)
        return self.driver.find_element("css selector", selector)

    def click(self, selector):
        self.find(selector).click()

    def type(self, selector, *keys):
        self.find(selector).send_keys(*keys)

    def press(self, *keys):
        """Sends keys to whatever has the focus."""
        self.driver.switch_to.active_element.send_keys(*keys)

    def expect(self, read, wanted):
        """Waits until the page is at rest and read() gives the wanted value."""
        try:
            harness.wait_until(lambda: self.idle() and read() == wanted)
        finally:
            assert read() == wanted

    def expect_text(self, selector, part):
        self.expect(lambda: part if part in (shown := " ".join(self.texts(selector))) else shown, part)

    def faults(self):
        """Script errors and breaches of the Content-Security-Policy since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]
