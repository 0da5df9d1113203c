import math
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpgeo.sources.formats.dates import parse_date
from ocpgeo.sources.formats.spellings import (
    parse_bearing_deg,
    parse_coordinate,
    parse_directions,
    parse_length_m,
    parse_levels,
    parse_number,
)

RIGHT = {
    parse_length_m: {
        "12": 12,
        "12.5 m": 12.5,
        "6m": 6,
        "6 Meter": 6,
        "6 metres": 6,
        "89,10": 89.1,
        "89,1 m": 89.1,
        "20ft": 6.096,
        "20 feet": 6.096,
        "574'": 174.9552,
        "7'4\"": 2.2352,
        "12’ 6”": 3.81,
        "10-12": 12,
        "~10": 10,
        ">5": 5,
    },
    parse_levels: {"0": 0, "1.5": 1.5, "2,5": 2.5, "1,2": 2, "3;5": 5, "6 levels": 6},
    parse_bearing_deg: {
        "90": 90,
        "90°": 90,
        "E": 90,
        "north-east": 45,
        "North East": 45,
        "nnw": 337.5,
        "-90": 270,
        "360": 0,
        "22,5": 22.5,
        "−45 deg": 315,
    },
    parse_coordinate: {
        "14,165": 14.165,
        "-0.5": -0.5,
        "70.5 W": -70.5,
        "S 33.5": -33.5,
        "14°09'36\"N": 14.16,
        "5,458,606.9": 5458606.9,
        "5 458 606,9": 5458606.9,
        "1.2e1": 12,
    },
    parse_number: {
        "1,5": 1.5,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1 200": 1200,
        "0,125": 0.125,
        "1.234.567": 1234567,
    },
}
WRONG = {
    parse_length_m: ["narrow", "-3", "12 floors", "1,200"],
    parse_levels: ["1A", "-1"],
    parse_bearing_deg: ["forward", "720", ""],
    parse_coordinate: ["north", "14°75'"],
    parse_number: ["1,234", "nan", "inf", "1e999", "1_0"],
}


@pytest.mark.parametrize(
    ("parse", "text"), [(parse, text) for parse in RIGHT for text in RIGHT[parse]]
)
def test_usual_spellings(parse, text):
    assert parse(text) == pytest.approx(RIGHT[parse][text])


@pytest.mark.parametrize(
    ("parse", "text"), [(parse, text) for parse in WRONG for text in WRONG[parse]]
)
def test_what_is_wrong_or_ambiguous_is_refused(parse, text):
    with pytest.raises(ValueError, match="is not|could be"):
        parse(text)


def test_the_files_decimal_mark_settles_thousands():
    assert [parse_number(text, mark) for mark in ".," for text in ("1,234", "1.234")] == [
        1234,
        1.234,
        1.234,
        1234,
    ]


def test_direction_lists_and_ranges():
    assert parse_directions("80;200; 320") == [(80, None), (200, None), (320, None)]
    assert parse_directions("150, 310") == [(150, None), (310, None)]
    assert parse_directions("337-23") == [(0, 46)]
    assert parse_directions("0-360") == [(180, 360)]
    assert parse_directions("-90") == [(270, None)]


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.sampled_from(list(RIGHT)), st.text("0123456789.,;-+ '\"°meftNSEW²٣") | st.text(max_size=8)
)
def test_any_text_gives_a_finite_number_or_a_value_error(parse, text):
    try:
        assert math.isfinite(parse(text))
    except ValueError as error:
        assert "'" in str(error)


@given(st.floats(-180, 180), st.sampled_from(".,"))
def test_coordinates_survive_either_decimal_mark(value, mark):
    assert parse_coordinate(f"{value:.6f}".replace(".", mark)) == pytest.approx(value, abs=1e-6)


DATE_FORMS = [
    "%Y-%m-%d",
    "%Y/%m/%d %H:%M",
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%y",
    "%m/%d/%Y %I:%M %p",
    "%d %b %Y",
    "%B %d, %Y",
    "%d-%b-%y",
]


@given(st.dates(date(1995, 1, 1), date(2050, 1, 1)), st.sampled_from(DATE_FORMS))
def test_dates_in_their_usual_spellings(day, form):
    assert parse_date(day.strftime(form), day_first=not form.startswith("%m")) == day


@given(st.text("0123456789-/. :TMayJun", max_size=14))
def test_any_text_gives_a_date_or_a_value_error(text):
    try:
        assert isinstance(parse_date(text, True), date)
    except ValueError as error:
        assert "is not a date" in str(error)


def test_spreadsheet_days_and_partial_dates():
    assert parse_date("43831", True) == date(2020, 1, 1)
    with pytest.raises(ValueError, match="not a date"):
        parse_date("March 2020", True)
