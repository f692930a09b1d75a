import os
import shutil

import pytest
from report_pages import HOSTILE, OVERTAKING, drawn

from multiscale import load
from optimiser import optimise


def searched(data, folder):
    result = optimise(load(data), solver="liang", iterations=10, jobs=1)
    assert result.objective < result.summary["objective_initial"]
    return drawn(result, folder)


@pytest.fixture(scope="session")
def overtaking(tmp_path_factory):
    """A results folder. Tests that change it take a copy."""
    return searched(OVERTAKING, tmp_path_factory.mktemp("overtaking"))


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    return searched(HOSTILE, tmp_path_factory.mktemp("hostile"))


@pytest.fixture(scope="module")
def browser():
    """In CI a missing browser is a failure. Playwright passes --no-sandbox itself, which root needs."""
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from playwright import sync_api
    except ImportError:
        give_up("playwright is not installed")
    with sync_api.sync_playwright() as driver:
        installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        try:
            started = driver.chromium.launch(executable_path=installed, args=["--disable-gpu", "--disable-quic"])
        except sync_api.Error as error:
            give_up(f"there is no Chromium that starts: {error.message[:500]}")
        yield started
        started.close()


@pytest.fixture
def open_report(browser):
    """Opens a folder's report. The test fails if the page logs an error or asks for anything."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: request.url.endswith("/report.html") or faults.append(request.url))

    def opened(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield opened
    page.close()
    assert faults == []
