import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import find_chromium, launch, opened_report


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("needs Chromium on PATH, or OCPGEO_CHROMIUM")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def report(browser, folder):
    yield from opened_report(browser, folder)


@pytest.fixture
def routes_page(browser, routes):
    for seen in opened_report(browser, routes["ring"].folder.parent):
        yield seen.page
