"""A real `brote app`, and a real browser on its page."""

import os
import re
import shutil
import subprocess
import sys

from playwright.sync_api import expect

# Without these, Chromium calls its makers at every start.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 60_000  # ms; the machine may be running other tests

SIR = """\
# A town of ten thousand.
format = 1
name = "A town"

[compartments]
S = 9990
I = 10
R = 0

[parameters]
beta = 0.3  # per day
gamma = 0.1

[flows]
infection = "S -> I : beta * S * I / N"
recovery = "I -> R : gamma * I"

[run]
until = 160
"""

expect.set_options(timeout=PATIENCE)


def chromium():
    names = (os.environ.get("BROTE_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


class Server:
    def __init__(self, folder, *arguments, port=0):
        self.folder = folder
        command = [sys.executable, "-m", "brote", "app", "--no-browser", "--port", str(port), *arguments]
        environment = {**os.environ, "BROTE_DATA_DIR": str(folder), "BROTE_LANG": "en"}
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, text=True)
        self.address, port = re.search(r"(http://127\.0\.0\.1:(\d+))/", self.process.stdout.readline()).groups()
        self.port = int(port)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def __enter__(self):
        return self

    def __exit__(self, *fault):
        self.kill()


class Visitor:
    """A page that keeps every console error, and every request that leaves the server's origin."""

    def __init__(self, browser, server, width=1360, height=900, **options):
        self.context = browser.new_context(viewport={"width": width, "height": height}, **options)
        self.context.set_default_timeout(PATIENCE)
        self.page, self.server, self.faults = self.context.new_page(), server, []
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self.context.on("request", self._check)
        self.page.goto(server.address)

    def _check(self, request):
        if not request.url.removeprefix("blob:").startswith((f"{self.server.address}/", "data:")):
            self.faults.append(f"a request to {request.url}")

    def press(self, name, within=None):
        self.settle()  # an edit on its way would move things under the pointer
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def go(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=view, exact=True).click()

    def unfold(self, title):
        self.settle()
        self.page.locator("summary:visible", has_text=title).first.click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True)

    def enter(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")
        self.settle()

    def settle(self):
        self.page.evaluate("async () => { await (await import('/static/draft.js')).settled(); }")

    def text(self):
        self.settle()
        return self.page.evaluate("async () => (await import('/static/draft.js')).draft.text")

    def result(self, task):
        """The panel of a task, once it has come to rest."""
        self.settle()
        panel = self.page.locator(f'.result[data-task="{task}"]')
        expect(panel).to_have_attribute("aria-busy", "false")
        return panel

    def open_text(self, folder, text, name="model.toml"):
        (folder / name).write_text(text, encoding="utf-8")
        self.choose("Open a model file", folder / name)
        expect(self.page.get_by_role("navigation")).to_be_visible()

    def choose(self, button, *paths):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(paths)

    def download(self, act, folder):
        with self.page.expect_download() as download:
            act()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def save(self, task, item, folder, menu="Download"):
        panel = self.result(task)
        panel.locator("summary", has_text=menu).click()
        return self.download(lambda: self.press(item, panel), folder)
