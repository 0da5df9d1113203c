"""What a file does not say in the usual place: its header, and its coordinate system."""

import json

import pyarrow
import pyproj
import pytest
import shapely
from pyarrow import parquet

from ocpgeo import InputError
from ocpgeo.core.recipe import InputFile
from ocpgeo.sources.formats.features import read_in_degrees


def places(path, text, **options):
    path.write_text(text)
    return read_in_degrees(InputFile(file=path, **options)).xy.tolist()


@pytest.mark.parametrize("title", ["", "Our poles\n"])
def test_a_first_row_with_a_position_is_data(tmp_path, warnings_given, title):
    text = f"{title}A,POINT (10 50)\nEast,POINT (11 51)\n"
    assert places(tmp_path / "list.csv", text) == [[10, 50], [11, 51]]
    assert "has no header" in warnings_given[0]


def test_columns_without_a_header_are_named_by_number(tmp_path):
    path, text = tmp_path / "list.csv", "10,001;50,001\n10,002;50,002\n"
    with pytest.raises(InputError, match="Its header has: column 1, column 2"):
        places(path, text)
    found = places(path, text, columns={"lon": "column 1", "lat": "column 2"})
    assert found == [[10.001, 50.001], [10.002, 50.002]]


def test_a_value_that_is_a_columns_name_makes_no_header(tmp_path):
    text = "Seite,Ort\nWest,POINT (10 50)\nEast,POINT (11 51)\nWest,POINT (12 52)\n"
    assert len(places(tmp_path / "list.csv", text)) == 3


class Wkb(pyarrow.ExtensionType):
    """GeoArrow's type, which pyarrow writes as Parquet's own from release 21 on."""

    def __init__(self, crs):
        self.crs = crs
        super().__init__(pyarrow.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps({"crs": self.crs}).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls(json.loads(serialized)["crs"])


@pytest.mark.parametrize("crs", ["EPSG:25832", "srid:25832", pyproj.CRS(25832).to_json_dict()])
def test_the_system_of_parquets_geometry_type(tmp_path, crs):
    points = pyarrow.array([shapely.Point(500_000, 5_538_630.7).wkb])
    table = pyarrow.table({"place": pyarrow.ExtensionArray.from_storage(Wkb(crs), points)})
    is_native = int(pyarrow.__version__.partition(".")[0]) >= 21
    parquet.write_table(table, path := tmp_path / "own.parquet", store_schema=not is_native)
    assert read_in_degrees(InputFile(file=path)).xy[0] == pytest.approx([9, 50])
