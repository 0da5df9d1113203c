import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from ocpgeo.export.drawing.fonts import fonts_for


@pytest.mark.filterwarnings("error:Glyph")
def test_chinese_is_drawn_in_any_installed_font_that_has_it():
    if not any("wqy" in path or "CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no Chinese font is installed")
    figure = Figure()
    figure.text(0, 0, "中山路 Baños", fontfamily=fonts_for("中山路 Baños"))
    figure.draw_without_rendering()


def test_letters_that_no_font_has_are_told(monkeypatch, warnings_given):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert fonts_for("Улица 路") == ["DejaVu Sans"]
    assert "No installed font has '路'" in warnings_given[0]
