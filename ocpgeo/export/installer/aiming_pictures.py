"""A camera's rendered view as an image for a page."""

import base64
import io
import math

import numpy as np
from PIL import Image
from scipy import ndimage

from ocpgeo.core.arrays import Flags
from ocpgeo.export.drawing import palette
from ocpgeo.sight.audit import picture_kernels as paints
from ocpgeo.sight.audit.pictures import OUT_OF_RANGE, Picture

_FACADES = ("#c9b9a3", "#a8977f", "#8a7a66")
_MASKED = paints.FACADE + paints.FACADE_SHADES
_HATCH_PX = 7
_LOOKS = {
    paints.SKY: ("the sky", "#cfe6f7"),
    paints.LAND: ("the ground", "#dfe6cf"),
    paints.PAVEMENT: ("the pavement", "#c3c6cb"),
    paints.ROAD: ("the carriageway", "#767b84"),
    paints.PRIVATE: ("a privacy zone", palette.ZONE_ROLES["privacy"][1]),
    _MASKED: ("a mask", palette.MASK),
    paints.FENCE: ("a wall", "#5d5448"),
    paints.LEAVES: ("foliage", palette.FOLIAGE),
    paints.ROOF: ("a roof", "#e0d6c6"),
    **{paints.FACADE + shade: ("a building", colour) for shade, colour in enumerate(_FACADES)},
}
KEY = [_LOOKS[paint] for paint in (paints.ROAD, paints.PAVEMENT, paints.FACADE + 1, paints.LEAVES)]
_NEAR = [
    value for paint in range(OUT_OF_RANGE) for value in palette.rgb(_LOOKS.get(paint, _LOOKS[0])[1])
]
_PALETTE = _NEAR + [(value + 255) // 2 for value in _NEAR]


def shown(picture: Picture, is_masked: Flags | None) -> dict[str, str]:
    """Give a picture's address, and say what the cross in its middle should rest on."""
    drawn = picture.paints
    if is_masked is not None:
        is_stripe = np.indices(drawn.shape).sum(axis=0) % _HATCH_PX < 2
        is_edge = is_masked & ~ndimage.binary_erosion(is_masked, border_value=1)
        drawn = np.where((is_masked & is_stripe) | is_edge, np.uint8(_MASKED), drawn)
    image = Image.fromarray(drawn)
    image.putpalette(_PALETTE)
    image.save(png := io.BytesIO(), "PNG", compress_level=4)
    rows, columns = picture.paints.shape
    what = _LOOKS[picture.paints[rows // 2, columns // 2] % OUT_OF_RANGE][0]
    return {
        "picture": f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}",
        "cross": f"{what}, {picture.centre_m:.0f} m away"
        if math.isfinite(picture.centre_m)
        else what,
    }
