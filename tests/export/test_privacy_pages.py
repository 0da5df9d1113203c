"""The annex, and what the public page does not give away."""

import html
import re
import sqlite3
import zipfile
from contextlib import closing

import ocpgeo
from ocpgeo.core.words import NOT_PUBLIC
from tests.support.towns import AWKWARD_NAMES, Town, rows_of


def test_the_annex_has_every_camera_home_and_sign_and_leaves_the_owners_part_blank(priced):
    page = html.unescape((priced.folder / "privacy.html").read_text("utf-8"))
    rows = {
        row.partition("</b>")[0].split()[-1]: row
        for row in re.findall(r"<tr>\n(.*?)</tr>", page, re.S)
    }
    for camera in priced.cameras.itertuples():
        assert camera.reason in rows[camera.camera_id] and "Identify to 9" in rows[camera.camera_id]
    masks = rows_of(priced.folder / "masks.geojson")
    assert masks and all(mask["building"] in rows[mask["camera_id"]] for mask in masks)
    assert all(f">{sign['sign_id']}<" in page for sign in rows_of(priced.folder / "signs.geojson"))
    assert "30 days" in page and "What is its legal basis?</dt><dd></dd>" in page
    assert not re.search("complian|complies", page)


def test_the_public_page_is_the_same_whatever_the_cameras_see_or_miss(tmp_path):
    town = Town(half_m=130).grid()

    def public(name, bearings, **keys):
        listed = [
            {"at": town.lonlat(x, 4), "bearing_deg": bearing}
            for x, bearing in zip((-50, 50), bearings, strict=True)
        ]
        keys |= {f"plans.{name}": {"model": "audit", "installed": listed, "title": f"Of {name}"}}
        plan = ocpgeo.plan("town", only=name, set=keys, **town.options(tmp_path))[name]
        return plan.summary, (plan.folder / "public.html").read_text("utf-8")

    (thefts := tmp_path / "thefts.csv").write_text("lon,lat\n{},{}\n".format(*town.lonlat(0, 0)))
    fixes = [
        f"1,2024-01-01T10:00:{t:02},{lon},{lat}"
        for t in range(19)
        for lon, lat in [town.lonlat(10 * t - 90, 0)]
    ]
    (trips := tmp_path / "trips.csv").write_text("\n".join(["trip,time,lon,lat", *fixes]))
    plain, first = public("a", (90, 270))
    other, second = public(
        "b", (0, 250), **{"plans.risk.incidents": thefts, "travel.tracks.drive": trips}
    )
    assert other["seen_m"] != plain["seen_m"] and other["incidents"]
    assert other["travel"]["drive"]["journeys_from"] == "tracks"
    assert first == second and "<script" not in first
    assert first.count("<li>Street 2") == 2 and "OpenStreetMap" in first


def test_names_are_only_text_on_the_pages(plans):
    for name in ("privacy.html", "public.html"):
        page = (plans["sightlines"].folder / name).read_text("utf-8")
        assert AWKWARD_NAMES[1] not in page and "<img src=x" not in page and "<b>old" not in page


def test_every_other_output_says_that_it_is_not_for_the_public(priced):
    folder, area = priced.folder, priced.folder.parent
    for name in ("../report.html", "privacy.html", "installer.html", "plan.kml", "summary.json"):
        assert NOT_PUBLIC in (folder / name).read_text("utf-8")
    assert NOT_PUBLIC not in (folder / "public.html").read_text("utf-8")
    assert "only public.html" in (folder / "NOT-FOR-THE-PUBLIC.txt").read_text("utf-8")
    for path, member in (
        (folder / "schedule.xlsx", "xl/worksheets/sheet1.xml"),
        (area / "town.qgz", "town.qgs"),
    ):
        with zipfile.ZipFile(path) as packed:
            assert NOT_PUBLIC.encode() in packed.read(member)
    with closing(sqlite3.connect(area / "town.gpkg")) as package:
        told = package.execute(
            "SELECT description FROM gpkg_contents WHERE table_name = 'whole_blind'"
        )
        assert told.fetchone() == (NOT_PUBLIC,)


def test_a_survey_does_not_claim_that_no_home_is_in_view(tmp_path):
    plan = ocpgeo.plan("uplb", only="case-4", data=tmp_path)["case-4"]
    annex = (plan.folder / "privacy.html").read_text("utf-8")
    assert "were not counted" in annex and "No known home" not in annex
    assert "(installed, and more are proposed)" in (plan.folder / "public.html").read_text("utf-8")
