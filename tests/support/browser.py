"""Headless Chromium, kept off the network."""

import os
import shutil
from types import SimpleNamespace


def find_chromium():
    names = (os.environ.get("OCPGEO_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    return playwright.chromium.launch(executable_path=find_chromium(), args=flags)


def opened_report(browser, folder):
    page = browser.new_page(viewport={"width": 1100, "height": 1400})
    seen = SimpleNamespace(page=page, faults=[], requests=[])
    page.on(
        "console",
        lambda message: message.type in ("error", "warning") and seen.faults.append(message.text),
    )
    page.on("pageerror", lambda error: seen.faults.append(str(error)))
    page.on("dialog", lambda dialog: seen.faults.append("a name ran as a script"))

    def outside(route):
        seen.requests.append(route.request.url)
        route.fulfill(body=b"")  # answered here, so nothing leaves the machine

    page.route(lambda url: url.startswith("http"), outside)
    page.goto((folder / "report.html").as_uri())
    page.evaluate("ready")
    yield seen
    page.close()
    assert seen.faults == []
