"""Tree inventories and GeoParquet footprints, as they are published."""

import json

import numpy as np
import pandas as pd
import pyarrow
import pytest
import shapely
from pyarrow import parquet

from ocpgeo import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.model.scene import Crowns
from ocpgeo.core.recipe import InputFile
from ocpgeo.sight.scene.obstructions.trees import merged_trees
from ocpgeo.sources.inputs.obstacles import read_structures
from ocpgeo.sources.inputs.trees import read_trees
from tests.support.towns import Town

TOWN = Town()


@pytest.fixture
def read(tmp_path):
    def trees_in(header, *rows, **options):
        lines = [
            f"{row},{','.join(map(str, TOWN.lonlat(10 * i, 0)))}" for i, row in enumerate(rows)
        ]
        (path := tmp_path / "trees.csv").write_text(
            "\n".join([f"{header},lon,lat", *lines]), "utf-8"
        )
        return read_trees(InputFile(file=path, **options), TOWN.area)

    return trees_in


@pytest.mark.parametrize(
    ("header", "cell", "size", "metres"),
    [
        ("TREEHEIGHTinMETRES", "18", "height_m", 18),
        ("Height (ft)", "50", "height_m", 15.24),
        ("height", "10-15 m", "height_m", 12.5),
        ("height_class", "20 to 30 ft", "height_m", 7.62),
        ("height_range_id", "2", "height_m", 7.62),
        ("height", "40 ft 6 in", "height_m", 12.344),
        ("height", "1.2e1", "height_m", 12),
        ("height", "1200", "height_m", 12),
        ("dbh", "450", "trunk_m", 0.45),
        ("baumhoehe", "12", "height_m", 12),
        ("SPREADRADIUSinMETRES", "6", "radius_m", 6),
        ("crown_spread_ft", "20", "radius_m", 3.048),
        ("kronedurch", "9", "radius_m", 4.5),
        ("DIAMETERinCENTIMETRES", "60", "trunk_m", 0.6),
        ("tree_dbh", "12", "trunk_m", 0.3048),
        ("circumference_cm", "157", "trunk_m", 0.5),
        ("crown_base_m", "4", "base_m", 4),
    ],
)
def test_sizes(read, header, cell, size, metres):
    assert getattr(read(header, cell), size) == pytest.approx([metres], abs=0.001)


def test_a_unit_that_is_assumed_is_told_and_one_that_is_given_is_not(read, warnings_given):
    given = read("H,W", "40,20", columns={"height_m": "H", "crown_diameter": "W"}, unit="feet")
    assert (*given.height_m, *given.radius_m) == pytest.approx((12.192, 3.048))
    assert not warnings_given
    assert read("height", "45", "60").height_m == pytest.approx([13.716, 18.288])
    assert "'height' in feet" in warnings_given[0]
    assert read("height,spread", "25,20").radius_m == [10]
    assert read("height,spread", "40,10").radius_m == pytest.approx([1.524])


def test_odd_rows_cost_a_warning_and_not_the_run(read, warnings_given):
    trees = read("height_m,status", "9,To be removed", "0,", "-1,", "999,", "tall,", "7,Stump")
    assert trees.height_m == pytest.approx([9, *[np.nan] * 4], nan_ok=True)
    assert "1 row marked as a stump" in warnings_given[0]
    assert "Could not use 2 sizes" in warnings_given[1]


def test_columns_that_are_not_found_are_named(read, warnings_given):
    read("alto", "9")
    assert "columns = {" in warnings_given[0]
    with pytest.raises(InputError, match="no column"):
        read("alto", "9", columns={"height_m": "altura"})


def test_what_is_missing_is_estimated_and_counted(read, warnings_given):
    listed = read("height_m,crown_radius_m,dbh_cm", "16,,", ",3,", ",,25", ",,", "20,2,")
    trees, trunk_xy = merged_trees([listed], listed.none(), listed.none(), Crowns.none())
    order = np.argsort(trunk_xy[:, 0])
    assert trees.height_m[order].tolist() == [16, 12, 15, 10, 20]
    assert trees.radius_m[order].tolist() == [4, 3, 3.75, 2.5, 2]
    (warning,) = warnings_given
    assert "among the 5 trees" in warning
    assert "the height of 1 as 60 times the trunk's diameter" in warning
    assert "the crown's radius of 3 as 25% of the height" in warning


def test_vancouvers_list_as_published(real_data):
    area = Area.from_box((-123.142, 49.280, -123.126, 49.290))
    trees = read_trees(InputFile(file=real_data / "vancouver/street_trees.csv.gz"), area)
    trees = trees.only(shapely.contains(area.outline, trees.geometry))
    rows = pd.read_csv(real_data / "vancouver/street_trees.csv.gz")
    xy = area.frame.to_metres(rows[["longitude", "latitude"]].to_numpy())
    rows = rows[shapely.contains_xy(area.outline, *xy.T)]
    assert sorted(trees.id) == sorted(rows.tree_id.astype(str))
    assert sorted(trees.height_m) == pytest.approx(sorted(rows.height_range_id * 3.048 + 1.524))
    assert 0.2 < np.nanmedian(trees.trunk_m) < 0.5


def test_geoparquet_footprints(tmp_path):
    boxes = TOWN.frame.unproject(shapely.box([0, 20, 40], 0, [10, 30, 50], 10))
    table = pyarrow.table(
        {
            "geometry": shapely.to_wkb(boxes).tolist(),
            "height": [12.5, None, 3.0],
            "num_floors": [None, 4, None],
            "is_underground": [False, False, True],
            "sources": [[{"dataset": "invented"}]] * 3,
        }
    )
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    path = tmp_path / "buildings.parquet"
    parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    found = read_structures(InputFile(file=path), TOWN.area, "polygon")
    assert [(each.height_m, each.levels) for each in found.heights] == [(12.5, None), (None, 4)]
    assert shapely.area(found.geometry) == pytest.approx([100, 100], abs=0.5)

    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read as GeoParquet"):
        read_structures(InputFile(file=path), TOWN.area, "polygon")


def test_overtures_own_file(real_data):
    source = InputFile(file=real_data / "overture/buildings_koblenz_area.parquet")
    found = read_structures(source, Area.from_box((7.3938, 50.3449, 7.3985, 50.3476)), "polygon")
    assert (len(found.heights), sum(bool(each.height_m) for each in found.heights)) == (100, 39)
