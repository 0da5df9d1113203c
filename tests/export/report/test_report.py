"""In headless Chromium."""

import math
from pathlib import Path

from playwright.sync_api import expect

import ocpgeo
from ocpgeo.export.drawing import palette
from ocpgeo.export.report import write_report
from ocpgeo.export.result.results import read_result
from ocpgeo.export.text import travel_wording, wording
from tests.support.browser import opened_report
from tests.support.towns import AWKWARD_NAMES


def colours_drawn(page):
    return set(page.evaluate("planMap.drawing.strokes.map((one) => one.look.line?.slice(0, 7))"))


def test_the_answer_comes_first_and_every_plan_shows(report, plans):
    page = report.page
    expect(page.locator("h1")).to_have_text("<img src=x onerror=alert(1)> $x^$ 東京")
    expect(page.locator(".answer:visible")).to_contain_text(
        f"Install {plans['routes'].summary['cameras']} cameras"
    )
    for name, plan in plans.items():
        page.select_option("#plan", label=name)
        expect(page.locator(".answer:visible b")).to_have_text(name)
        expect(page.locator("#map")).to_have_attribute(
            "data-cameras", str(len(plan.cameras) + (name == "junctions"))
        )
    expect(page.locator("body")).to_contain_text("installed today")
    expect(page.locator(".leaflet-control-attribution")).to_contain_text(
        "OpenStreetMap contributors"
    )
    assert report.requests == []


def test_picking_a_budget_shows_that_plan(report, plans):
    page, point = report.page, plans["sightlines"].summary["frontier"][1]
    page.select_option("#plan", label="sightlines")
    page.locator(f"#curve circle[data-cost='{point['cost']:g}']").click()
    told = f"cost of {point['cost']:g} EUR (partly unpriced) buys"
    expect(page.locator("#budget-words")).to_contain_text(told)
    assert 1 < int(page.get_attribute("#map", "data-cameras")) < len(plans["sightlines"].cameras)
    page.locator("#budget").fill("0")
    expect(page.locator("#map")).to_have_attribute("data-cameras", "1")  # the installed one


def test_a_click_on_a_camera_shows_its_details_as_text(report):
    page = report.page
    page.select_option("#plan", label="sightlines")
    x, y = page.evaluate(
        """() => {
            const camera = plan.cameras.find((one) => one.existing);
            const at = planMap.map.latLngToContainerPoint(camera.shapes[0]);
            return [at.x + 9, at.y];  // on its arrow, which points east
        }"""
    )
    page.click("#map", position={"x": x, "y": y})
    expect(page.locator(".leaflet-popup")).to_contain_text("<b>old</b>")
    expect(page.locator(".leaflet-popup")).to_contain_text("90°")


def test_the_map_pans_zooms_and_hides_layers(report):
    page = report.page
    zoom, west = page.evaluate("[planMap.map.getZoom(), planMap.map.getCenter().lng]")
    with_views = page.evaluate("planMap.drawing.canvas.toDataURL()")
    page.uncheck("#show-views")
    assert page.evaluate("planMap.drawing.canvas.toDataURL()") != with_views
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 100, box["y"] + 50, steps=4)
    page.mouse.up()
    assert page.evaluate("planMap.map.getCenter().lng") > west
    page.click(".leaflet-control-zoom-in")
    expect(page.locator(".leaflet-zoom-anim")).to_have_count(0)
    page.wait_for_function(f"() => planMap.map.getZoom() > {zoom}")


def test_no_switch_makes_the_page_go_online(report):
    switches = report.page.locator("input[type=checkbox]:visible").all()
    assert switches
    for switch in switches:
        switch.set_checked(not switch.is_checked())
    assert report.requests == []
    assert "tile.openstreetmap.org" not in report.page.content()


def test_printing_drops_the_controls(report):
    assert report.page.pdf().startswith(b"%PDF")
    report.page.emulate_media(media="print")
    expect(report.page.locator("#plan")).to_be_hidden()
    expect(report.page.locator("#map")).to_be_visible()


def test_each_zone_has_a_row_a_sentence_and_a_key(report, plans):
    page, gates = report.page, plans["junctions"].summary["zones"]["gates"]
    page.select_option("#plan", label="junctions")
    percent = math.floor(1000 * gates["seen_m"] / gates["street_m"]) / 10
    assert percent < 90
    expect(page.locator(".answer:visible")).to_contain_text(
        f"Zone 'gates': {percent:g}% of its street is seen at 125 pixels per metre"
    )
    expect(page.locator(".details:visible")).to_contain_text("looks along it from one end")
    rows = page.locator("section:visible", has_text="How each zone did").locator("tbody tr")
    expect(rows).to_contain_text(["yard", f"{percent:g}%", "in view of no camera"])
    for kind in ("zone to be seen", "privacy zone", "no-mount zone"):
        assert kind in page.inner_text(".legend")


def test_the_map_names_streets_and_sites_as_text(report, plans):
    page = report.page
    assert set(page.locator(".street-name").all_text_contents()) >= {
        AWKWARD_NAMES[0],
        AWKWARD_NAMES[2],
    }
    page.select_option("#plan", label="sightlines")
    site = plans["sightlines"].sites.iloc[0]
    page.evaluate(
        "at => void planMap.map.setView(at, 20, {animate: false})",
        [site.geometry.y, site.geometry.x],
    )
    expect(page.locator(".site-id", has_text=site.site_id)).to_be_visible()


def test_the_printed_report_lists_every_site_and_adds_up(report, plans):
    page, plan = report.page, plans["sightlines"]
    page.select_option("#plan", label="sightlines")
    page.evaluate("byId('site-list').open = false; dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("#site-rows tr").first).to_be_visible()
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#site-rows tr").all()]
    assert sorted(row[0] for row in rows) == sorted(plan.sites.site_id)
    assert sum(float(row[-1].removesuffix(" EUR")) for row in rows) == plan.summary["total_cost"]
    expect(page.locator(".totalled:visible tr").last).to_contain_text(
        f"{plan.summary['total_cost']:g} EUR"
    )


def test_with_no_network_the_report_leads_with_a_whole_plan(browser, tmp_path):
    def opened(**options):
        plans = ocpgeo.plan(
            "uplb", data=tmp_path, offline=True, set={"solver.effort": 0.1}, **options
        )
        page.goto((tmp_path / "processed/uplb/report.html").as_uri())
        page.evaluate("ready")
        return plans

    page = browser.new_page()
    assert opened()["survey-sightlines"].summary["seen_fraction"] > 0.999
    expect(page.locator(".answer:visible b")).to_have_text(
        "No more than 200 m unseen on the surveyed streets"
    )
    expect(page.locator("#absent tbody tr")).to_contain_text(["junctions", "this run is offline"])
    expect(page.locator("body")).to_contain_text("case-3: Published case 3, with a camera required")
    opened(only="case-2")
    expect(page.locator(".answer:visible b")).to_contain_text("Published case 2")
    expect(page.locator("#absent")).to_contain_text("It has not been run yet")
    page.close()


def test_a_guarantee_leads_with_its_limits_and_loses_no_sentence(routes_page, routes):
    page, summary = routes_page, routes["ring"].summary
    expect(page.locator(".answer:visible p").first).to_have_class("first headline")
    expect(page.locator(".headline:visible")).to_have_text(wording.answer(summary)[0])
    expect(page.locator(".headline:visible")).to_contain_text("nobody can drive")
    expect(page.locator(".limits:visible")).to_contain_text("climbs a fence")
    expect(page.locator(".notice:visible")).to_contain_text("needs an assessment")
    expect(page.locator(".travel:visible li").last).to_contain_text("Journey 'school-run'")
    rows = page.locator(".travel:visible tbody tr").all_inner_texts()
    assert rows == ["\t".join(row.values()) for row in travel_wording.table(summary)]
    text = page.inner_text("body")
    assert [sentence for sentence in wording.answer(summary) if sentence not in text] == []


def test_a_cordon_that_leaks_says_so_first_and_shows_where(routes_page):
    page, way_in = routes_page, palette.UNSEEN["way in"][1]
    page.select_option("#plan", label="leaky")
    expect(page.locator(".answer:visible p").first).to_contain_text("The cordon is not closed")
    expect(page.locator(".headline:visible")).not_to_contain_text("nobody")
    expect(page.locator(".notice:visible")).to_contain_text("needs an assessment")
    expect(page.locator(".travel:visible .plain")).to_contain_text("<i>Subway</i>")
    legend = page.inner_text(".legend")
    assert "way in unseen, walking" in legend and "ways that no camera can close" in legend
    assert "50% seen" not in legend
    assert {way_in, palette.BLIND} <= colours_drawn(page)
    page.uncheck("#show-unseen")
    assert not {way_in, palette.BLIND} & colours_drawn(page)
    assert "way in" not in page.inner_text(".legend")


def test_the_journeys_are_drawn_only_on_request(routes_page):
    assert palette.FLOWS["drive"] not in colours_drawn(routes_page)
    routes_page.check("#show-flows")
    assert palette.FLOWS["drive"] in colours_drawn(routes_page)
    assert "driving journeys" in routes_page.inner_text(".legend")


def test_picking_a_width_shows_its_plan_without_the_first_plans_routes(routes_page, routes):
    page, summary, longest = routes_page, routes["ring"].summary, palette.UNSEEN["longest"][1]
    point = summary["frontier"][-1]
    assert point["max_unseen_m"] == 100 and longest in colours_drawn(page)
    expect(page.locator("#curve")).to_contain_text("the furthest that one may get unseen")
    page.locator(f"#curve circle[data-cost='{point['cost']:g}']").click()
    expect(page.locator("#budget-words")).to_contain_text("nobody can drive more than 100 m unseen")
    expect(page.locator("#map")).to_have_attribute("data-cameras", str(point["cameras"]))
    expect(page.locator("#part")).to_be_visible()
    assert longest not in colours_drawn(page)
    page.locator("#budget").fill("0")  # no part of a plan is offered, as it would keep no limit
    cheapest = summary["frontier"][0]
    expect(page.locator("#map")).to_have_attribute("data-cameras", str(cheapest["cameras"]))
    page.locator("#budget").fill(f"{summary['total_cost']:g}")
    expect(page.locator("#part")).to_be_hidden()
    assert longest in colours_drawn(page)


def test_a_part_of_a_plan_claims_no_guarantee(routes_page):
    routes_page.select_option("#plan", label="leaky")
    routes_page.locator("#budget").fill("0")
    expect(routes_page.locator("#budget-words")).to_contain_text("No guarantee holds")


def test_the_plans_side_by_side_fit_the_screen_and_the_paper(report):
    page, table = report.page, report.page.locator(".compared")
    expect(table).to_contain_text("furthest unseen")
    for media, width_px in (("screen", 1100), ("print", 688)):  # A4 within its margins
        page.set_viewport_size({"width": width_px, "height": 1000})
        page.emulate_media(media=media)
        assert table.evaluate("(table) => table.offsetWidth <= table.parentElement.clientWidth")


def test_a_plan_of_an_earlier_release_is_shown_without_travel(browser, tmp_path):
    stored = Path(__file__).parents[2] / "stored/format-1-system/data/processed/town"
    plan, network = (read_result(stored / name) for name in ("system", "network"))
    write_report([plan], network, tmp_path / "report.html", 0, {})
    for seen in opened_report(browser, tmp_path):
        cameras = str(len(plan.layers["cameras"]))
        expect(seen.page.locator("#map")).to_have_attribute("data-cameras", cameras)
        expect(seen.page.locator("#show-unseen")).to_be_hidden()
        expect(seen.page.locator(".travel")).to_have_count(0)
        expect(seen.page.locator(".compared")).not_to_contain_text("furthest unseen")
