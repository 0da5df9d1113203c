"""One choice drives the whole report; and the report as a reader has it, in headless Chromium."""

import math
import re
import sys

import pytest
from playwright.sync_api import expect

import ocpgeo
from ocpgeo.core.words import amount
from ocpgeo.export.drawing import palette
from ocpgeo.export.report import write_report
from ocpgeo.export.result.results import read_result
from tests.support.browser import opened_report


@pytest.fixture
def page(browser, priced):
    for seen in opened_report(browser, priced.folder.parent):
        yield seen.page


def euros(text):
    return float(re.fullmatch(r"([\d,]+(?:\.\d\d)?) EUR", text.strip())[1].replace(",", ""))


def column(page, table, number=-1):
    return [
        row.locator("td").all_inner_texts()[number]
        for row in page.locator(f"{table} tr:has(td)").all()
    ]


def check_that_all_shows(page, summary, figures):
    answer, cost = page.locator(".answer:visible"), figures["cost"]
    expect(answer).to_contain_text(f"Install {figures['cameras']} camera")
    expect(answer).to_contain_text(f"It costs {amount(cost)} EUR to build")
    expect(answer).to_contain_text(f"10 years cost {amount(figures['life_cost'])} EUR")
    expect(page.locator("#map")).to_have_attribute("data-cameras", str(figures["cameras"]))
    *items, total = map(euros, column(page, ".totalled:visible"))
    assert total == euros(f"{amount(cost)} EUR") == pytest.approx(sum(items), abs=0.03)
    assert len(column(page, "#site-rows")) == figures["sites"]
    blind_m = sum(
        float(text.removesuffix(" m").replace(",", "")) for text in column(page, ".blind:visible")
    )
    assert blind_m == pytest.approx(summary["street_m"] - figures["seen_m"], abs=3)
    expect(page.locator(".travel:visible")).to_have_count(0)
    own = page.locator(".compared, #budget-section").all_inner_texts()
    assert page.inner_text("body").count(amount(summary["total_cost"])) == 1 + "".join(own).count(
        amount(summary["total_cost"])
    )  # the one more is among the choices


def test_a_phase_drives_the_page_is_in_its_address_and_has_a_way_back(page, priced):
    summary, phase = priced.summary, priced.summary["phases"][1]
    assert (
        page.locator("#choice").bounding_box()["y"] > page.locator("#map").bounding_box()["y"] - 150
    )
    page.select_option(
        "#choice",
        label=f"Up to phase 2: {phase['cameras']} cameras for {amount(phase['cost'])} EUR",
    )
    assert page.url.endswith("#plan=whole&show=phase-2")
    page.reload()
    check_that_all_shows(page, summary, phase)
    assert sum(map(euros, column(page, "#site-rows"))) == pytest.approx(phase["cost"], abs=0.05)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator(".answer:visible")).to_contain_text("up to phase 2")
    page.emulate_media(media="screen")
    page.locator("#map-section .back").click()
    expect(page.locator(".answer:visible")).to_contain_text(f"Install {summary['cameras']} cameras")
    page.go_back()
    expect(page.locator(".answer:visible")).to_contain_text("up to phase 2")


def test_a_plan_of_the_frontier_has_its_own_bill_sites_blind_street_and_pop_ups(page, priced):
    point = priced.summary["frontier"][1]
    page.select_option("#choice", "point-2")
    check_that_all_shows(page, priced.summary, point)
    assert "not recorded" not in page.inner_text(".blind:visible")
    expect(page.locator(".answer:visible")).to_contain_text(f"{point['homes_in_view']} home")
    page.click("#next")
    popup = page.inner_text(".leaflet-popup")
    assert "Where" in popup and "400 EUR" in popup and "Why" not in popup


def test_an_address_that_names_nothing_opens_the_whole_plan(page, priced):
    page.goto(f"{page.url}#plan=gone&show=phase-99")
    expect(page.locator("#map")).to_have_attribute("data-cameras", str(priced.summary["cameras"]))


def test_a_row_and_a_name_lead_to_the_map(page, priced):
    site = priced.sites.iloc[-1]
    page.locator("#site-rows button", has_text=site.site_id).click()
    expect(page.locator(".leaflet-popup")).to_be_in_viewport()
    expect(page.locator(".leaflet-popup")).to_contain_text(site.reason)
    assert page.evaluate(
        "at => planMap.map.getBounds().contains(at)", [site.geometry.y, site.geometry.x]
    )
    page.fill("#find", "avenue 3")
    page.press("#find", "Enter")
    expect(page.locator(".leaflet-popup").last).to_contain_text("Avenue 3")
    expect(page.locator(".leaflet-popup").last).to_contain_text("of 200 m")
    page.fill("#find", "nowhere")
    page.press("#find", "Enter")
    expect(page.locator("#found")).to_contain_text("No street or site")


def test_the_keyboard_reaches_every_camera_and_pop_ups_speak_plainly(page, priced):
    page.focus("#map")
    told = []
    for _ in range(len(priced.cameras)):
        page.keyboard.press("n")
        told.append(page.locator("#told").text_content())
    for camera in priced.cameras.itertuples():
        (own,) = (text for text in told if camera.camera_id in text)
        assert "Cost: 400 EUR" in own and camera.reason in own
        assert re.search(r"new (corner )?pole", own) and not re.search("undefined|null|NaN", own)


@pytest.mark.parametrize("zoom", [0, 1, 2])
def test_no_site_id_lies_nearer_to_another_pole(page, zoom):
    page.evaluate(
        f"void planMap.map.setZoom(planMap.map.getZoom() + {zoom} - 1, {{animate: false}})"
    )
    pairs = page.evaluate(
        """() => [...document.querySelectorAll(".site-id")].map((label) => {
            const [box, map] = [label, byId("map")].map((one) => one.getBoundingClientRect());
            const at = [box.x + box.width / 2 - map.x, box.y + box.height / 2 - map.y];
            const place = (site) => planMap.map.latLngToContainerPoint(site.shapes[0]);
            const nearer = (a, b) => place(a).distanceTo(at) - place(b).distanceTo(at);
            return [label.textContent, [...plan.sites.values()].sort(nearer)[0].site_id];
        })"""
    )
    assert pairs and [label for label, nearest in pairs if label != nearest] == []


def test_scrolling_moves_the_page_and_a_button_fits_the_map_again(page):
    zoom = page.evaluate("planMap.map.getZoom()")
    page.hover("#map")
    page.mouse.wheel(0, 200)
    page.wait_for_function("() => scrollY > 0")
    page.hover("#map")
    assert page.evaluate("planMap.map.getZoom()") == zoom
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"() => planMap.map.getZoom() > {zoom} && !planMap.map._animatingZoom")
    page.keyboard.up("Control")
    page.click("#fit")
    assert page.evaluate("[planMap.map.getZoom(), planMap.map.getMinZoom()]") == [zoom, zoom - 1]


def test_the_first_screen_answers_a_council_with_no_recipe_key(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    cards = page.locator(".answer:visible .cards section")
    titles = ["What it guarantees", "What is bought", "What it costs", "What was guessed"]
    expect(cards.locator("h2")).to_have_text(titles)
    for card in cards.all():
        expect(card).to_be_in_viewport(ratio=1)
    text = page.inner_text("header")
    assert "Not priced" in text and "kerb" in text and "Not for the public" in text
    assert not re.search(r"\w_\w|`|recipe", text)


def test_money_has_one_format(page):
    for choice in ("", "phase-1", "point-2"):
        page.select_option("#choice", choice)
        amounts = re.findall(r"(\S+) EUR", page.inner_text("body").replace("in EUR", ""))
        assert len(amounts) > 20
        assert [a for a in amounts if not re.fullmatch(r"\d{1,3}(,\d{3})*(\.\d\d)?", a)] == []


def test_the_legend_has_only_what_is_drawn_and_tells_lines_apart(page):
    def keys():
        return set(page.locator(".legend [data-key]:visible").all_inner_texts())

    words = " ".join(keys())
    assert "cable in a trench" in words and "home in view" in words
    assert not re.search("installed|trees|radio|privacy|sign", words)
    page.uncheck("#show-cables")
    page.check("#show-signs")
    assert not re.search("trench|hub", " ".join(keys())) and "sign" in " ".join(keys())
    others = [palette.BLIND, *(colour for _, colour in palette.ZONE_ROLES.values())]
    for kind in ("trench", "duct", "radio"):
        assert palette.CABLE_DASHES[kind]
        assert (
            min(math.dist(palette.rgb(palette.CABLES[kind]), palette.rgb(c)) for c in others) > 80
        )


@pytest.mark.parametrize(
    "name", ["report.html", "whole/privacy.html", "whole/public.html", "whole/installer.html"]
)
def test_every_page_fits_a_phone(browser, priced, name):
    page = browser.new_page(viewport={"width": 390, "height": 800}, is_mobile=True, has_touch=True)
    page.goto((priced.folder.parent / name).as_uri())
    assert page.evaluate("[document.documentElement.scrollWidth, innerWidth]") == [390, 390]
    if name == "report.html":
        assert not page.evaluate("planMap.map.dragging.enabled()")  # a finger scrolls the page
    page.close()


def test_the_map_and_the_sites_are_there_as_soon_as_the_page_is(browser, priced):
    page = browser.new_page()
    page.add_init_script(
        """delete window.DecompressionStream;
        addEventListener("DOMContentLoaded", () => {
            window.atOnce = [byId("map").dataset.cameras, byId("site-rows").rows.length];
        });"""
    )
    page.goto((priced.folder.parent / "report.html").as_uri())
    assert page.evaluate("atOnce") == [str(priced.summary["cameras"]), priced.summary["sites"]]
    page.close()


def test_a_large_report_is_compressed_and_still_opens(browser, priced, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.modules["ocpgeo.export.report.map_data"], "_MOST_UNCOMPRESSED", 0)
    plan, network = (read_result(priced.folder.parent / name) for name in ("whole", "network"))
    write_report([plan], network, tmp_path / "report.html", 0, {})
    assert (tmp_path / "report.html").stat().st_size < (
        priced.folder.parent / "report.html"
    ).stat().st_size
    for seen in opened_report(browser, tmp_path):
        expect(seen.page.locator("#map")).to_have_attribute(
            "data-cameras", str(len(priced.cameras))
        )
        expect(seen.page.locator("#still")).to_be_hidden()


def test_without_javascript_it_says_so_and_shows_a_still_map(browser, priced):
    page = browser.new_page(java_script_enabled=False)
    page.goto((priced.folder.parent / "report.html").as_uri())
    assert "JavaScript is off" in page.inner_text("body") and "Total to build" in page.inner_text(
        "body"
    )
    expect(page.locator("#still svg circle")).to_have_count(len(priced.sites))
    expect(page.locator("#still svg")).to_be_visible()
    page.close()


def test_nothing_spills_over_the_narrower_paper(page):
    page.set_viewport_size({"width": 688, "height": 933})  # A4's width, and Letter's height
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    assert all(
        page.locator(part).bounding_box()["height"] < 933 for part in ("header", "#map-section")
    )
    expect(page.locator(".compared th")).to_contain_text(
        ["cost for life", "at night", "homes in view"]
    )


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_installers_sheets_have_an_index_and_print_one_to_a_page(
    browser, tmp_path_factory, paper
):
    page, data = browser.new_page(), tmp_path_factory.getbasetemp() / "example"
    plan = ocpgeo.plan("example-system", only="first-year", data=data, offline=True)["first-year"]
    page.goto((plan.folder / "installer.html").as_uri())
    assert plan.sites.cameras.max() > 4
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1 + len(plan.sites)
    for site in plan.sites.itertuples():
        expect(page.locator(f"#index a[href='#{site.site_id}']")).to_have_count(2)  # map and table
        position = f"geo:{site.geometry.y:.6f},{site.geometry.x:.6f}"
        expect(page.locator(f"#{site.site_id} a[href='{position}']")).to_be_visible()
    page.close()
