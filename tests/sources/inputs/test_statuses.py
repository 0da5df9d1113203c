"""Every kind of record honours its status, and is what its file calls it."""

import numpy as np
import pytest
import shapely

from ocpgeo.core.recipe import CablingSettings, IncidentKeys, InputFile, NetworkSettings
from ocpgeo.sources.inputs.cabling import read_cable_map
from ocpgeo.sources.inputs.incidents import read_incidents
from ocpgeo.sources.inputs.installed import read_installed
from ocpgeo.sources.inputs.obstacles import read_structures
from ocpgeo.sources.inputs.places import read_gates, read_polygons, read_sites
from ocpgeo.sources.inputs.surveys import read_survey
from ocpgeo.sources.inputs.trees import read_trees
from tests.support.towns import Town

TOWN = Town().road((-100, 0), (100, 0))
AREA, POINT, BOX = TOWN.area, shapely.Point(5, 5), shapely.box(0, 0, 9, 9)


def cables(**keys):
    settings = CablingSettings(**{"hubs": [TOWN.lonlat(0, 0)], "duct_cost_per_m": 1} | keys)
    return read_cable_map(settings, AREA, None, TOWN.network(), frozenset())


def buildings(source):
    return read_structures(source, AREA, "polygon").heights


def obstacles(source):
    return read_structures(source, AREA, "polygon", "line", "point").heights


KINDS = {
    "sites": (POINT, lambda file: read_sites(file, AREA, 5, 2)),
    "gates": (POINT, lambda file: read_gates(NetworkSettings(gates_file=file), AREA)),
    "trees": (POINT, lambda file: read_trees(file, AREA).id),
    "hubs": (POINT, lambda file: cables(hubs=file, ducts=None, duct_cost_per_m=None).hubs),
    "ducts": (shapely.LineString([(0, 0), (9, 0)]), lambda file: cables(ducts=file).ducts),
    "incidents": (POINT, lambda file: read_incidents(IncidentKeys(incidents=file), AREA)[0].xy),
    "carriageways": (BOX, lambda file: read_polygons(file, AREA)),
    "buildings": (BOX, buildings),
    "obstacles": (BOX, obstacles),
}


@pytest.mark.parametrize(
    ("kind", "header", "stays", "goes"),
    [
        ("sites", "status", "To be removed", "Lamp post removed"),
        ("gates", "status", "Closed", "Removed"),
        ("trees", "condition", "0", "Stump"),
        ("trees", "REMOVED_DATE", "", "2019-04-01"),
        ("hubs", "status", "Unit OK", "Out of service"),
        ("hubs", "active", "Y", "N"),
        ("ducts", "status", "In use", "Abandoned"),
        ("ducts", "DUCT_STATUS", "Not damaged", "Collapsed"),
        ("ducts", "status", "Existing", "Proposed"),
        ("incidents", "status", "Inactive", "Unfounded"),
        ("incidents", "duplicate", "N", "Y"),
        ("carriageways", "status", "Existing", "Retired"),
        ("buildings", "status", "Abandoned", "Demolished"),
        ("obstacles", "status", "Damaged", "Fence removed"),
    ],
)
def test_each_kind_honours_its_status(tmp_path, warnings_given, kind, header, stays, goes):
    shape, read = KINDS[kind]
    path = TOWN.geojson(tmp_path / "own.geojson", *((shape, {header: s}) for s in (stays, goes)))
    assert len(read(InputFile(file=path))) == 1
    assert any(f"under '{header}' (feature 2)" in told for told in warnings_given)
    assert len(read(InputFile(file=path, columns={"status": ""}))) == 2


def test_a_surveys_removed_street_is_left_out(tmp_path):
    (tmp_path / "junctions.csv").write_text("id,lon,lat\na,10,50\nb,10.001,50\nc,10,50.001\n")
    (tmp_path / "streets.csv").write_text("u,v,status\na,b,open\nb,c,removed\na,c,\n")
    assert read_survey(tmp_path)[1].streets.ids == ["a-b", "a-c"]


def test_a_status_that_is_not_understood_is_named(table, warnings_given):
    assert len(read_sites(table("status", "abgebaut", "Active", ""), AREA, 5, 2)) == 3
    assert "whether 1 record can be used ('abgebaut')" in warnings_given[0]


@pytest.mark.parametrize(
    ("status", "role", "count"),
    [
        *((each, "installed", 1) for each in ("Unit OK", "Under normal operation", "Not faulty")),
        *((each, "installed", 0) for each in ("Uninstalled", "Non-operational", "Not OK")),
        *((each, "kept", 1) for each in ("New", "Planned", "Not yet built", "New - no fault")),
        *((each, "kept", 0) for each in ("New - faulty", "Planned, cancelled", "Awaiting repair")),
    ],
)
def test_the_words_of_a_cameras_status(table, warnings_given, status, role, count):
    assert len(read_installed(table("status", f'"{status}"'), AREA, 5, role)) == count
    assert "does not say" not in str(warnings_given)


@pytest.mark.parametrize(
    ("marks", "as_building", "as_obstacle"),
    [
        ({"subtype": "outbuilding", "class": "roof"}, 0, 0),
        ({"BLDG_TYPE": "Gas station canopy"}, 0, 0),
        ({"building": "yes", "wall": "no"}, 0, 0),
        ({"building": "carport", "min_height": 3, "height": 4}, 0, 1),
        ({"type": "Roofing supplier", "roof_type": "flat"}, 1, 1),
    ],
)
def test_an_open_roof_is_open(tmp_path, marks, as_building, as_obstacle):
    source = InputFile(file=TOWN.geojson(tmp_path / "own.geojson", (BOX, marks)))
    assert (len(buildings(source)), len(obstacles(source))) == (as_building, as_obstacle)


def test_buildings_that_were_traced_as_roofs_stand(tmp_path):
    path = TOWN.geojson(tmp_path / "own.geojson", *[(BOX, {"type": "Roof"})] * 12)
    assert len(buildings(InputFile(file=path))) == 12


@pytest.mark.parametrize("twin", ["BAUMHOEHE_TXT", "height_range"])
def test_class_codes_give_way_to_the_sizes_beside_them(table, warnings_given, twin):
    header = f"{'BAUMHOEHE' if 'TXT' in twin else 'height'},{twin}"
    trees = read_trees(table(header, "4,16-20 m", "2,6-10 m", "0,nicht bekannt"), AREA)
    assert np.array_equal(trees.height_m, [18, 8, np.nan], equal_nan=True)
    assert "holds class codes, such as 4 for 16-20 m" in warnings_given[0]


def test_true_sizes_are_preferred_to_their_classes(table):
    trees = read_trees(table("height,height_range", "17,16-20 m", "7,6-10 m"), AREA)
    assert trees.height_m.tolist() == [17, 7]


def test_any_height_may_be_a_code(table):
    assert obstacles(table("height,height_desc", "1,4 m"))[0].height_m == 4


def test_heights_too_small_for_their_trunks_are_codes(table):
    rows = "height,girth_cm", "4,190", "3,150"
    assert np.isnan(read_trees(table(*rows), AREA).height_m).all()
    assert read_trees(table(*rows, unit="metres"), AREA).height_m.tolist() == [4, 3]
    assert read_trees(table("height,girth_cm", "4,30"), AREA).height_m.tolist() == [4]
