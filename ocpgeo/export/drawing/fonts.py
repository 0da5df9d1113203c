"""Finding fonts for the letters that Matplotlib's own lacks, such as Chinese ones."""

from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from ocpgeo.core.runtime.notices import warn

_OWN_FONT = "DejaVu Sans"


@cache
def _letters_in(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


def fonts_for(text: str) -> list[str]:
    """Name the font families that together have the letters of this text."""
    families = [_OWN_FONT]
    missing = {ord(letter) for letter in text if letter.isprintable()}
    missing -= _letters_in(font_manager.findfont(_OWN_FONT))
    # The system is asked, since Matplotlib's own list does not learn of fonts installed later.
    paths = sorted(font_manager.findSystemFonts(), key=_plainest_first) if missing else []
    while paths and missing:
        best = next((path for path in paths if missing <= _letters_in(path)), None)
        best = best or max(paths, key=lambda path: len(missing & _letters_in(path)))
        if not missing & _letters_in(best):
            break
        font_manager.fontManager.addfont(best)
        families.append(FT2Font(best).family_name)
        missing -= _letters_in(best)
    if missing:
        warn(
            f"No installed font has '{''.join(map(chr, sorted(missing)))[:12]}', so the pictures "
            "show boxes. Install one that does, such as Noto Sans CJK for Chinese."
        )
    return families


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = path.lower()
    is_styled = any(
        word in name for word in ("bold", "italic", "oblique", "light", "thin", "black")
    )
    return is_styled or "lastresort" in name, "sans" not in name and "hei" not in name, name
