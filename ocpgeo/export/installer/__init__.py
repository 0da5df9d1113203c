"""installer.html: one sheet for each site, to be printed and taken into the street."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ocpgeo.core.arrays import shapes
from ocpgeo.core.geometry.optics import PANORAMIC_DEG
from ocpgeo.core.model.audit import Audit
from ocpgeo.core.model.mapdata import Premises
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.plans import Layout
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.core.runtime.notices import progress, warn
from ocpgeo.core.runtime.parallel import parallel_map
from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.sketch import Backdrop, Pin, sketch
from ocpgeo.export.installer import sheet_facts
from ocpgeo.export.installer.aiming_pictures import KEY, shown
from ocpgeo.export.installer.close_ups import CloseUps
from ocpgeo.export.installer.masking import Masking
from ocpgeo.export.installer.reading_marks import reading_marks
from ocpgeo.export.result.results import Result
from ocpgeo.export.text.pages import rendered
from ocpgeo.sight.audit.pictures import Painter
from ocpgeo.sight.rays.viewer import Eye, Viewer
from ocpgeo.sight.targets.dwellings import Dwellings

MOST_SITES = 1000  # with more it is a city's plan, whose sheets would fill a hundred megabytes


@dataclass(frozen=True)
class Surroundings:
    network: Network
    scene: Scene
    roadway: Roadway | None
    zones: Sequence[Zone]
    premises: Premises
    drawn: Backdrop


def installer_files(
    plan: Result,
    layout: Layout,
    audit: Audit,
    around: Surroundings,
    wanted: bool | list[int] | None,
) -> dict[str, bytes]:
    """Make a plan's sheets: in one file for a district, and by phase on request or for a city."""
    volumes = dict(_volumes(layout, wanted))
    if not volumes:
        return {}
    viewer = Viewer(around.scene)
    painter = Painter(viewer, around.roadway, (z.shape for z in around.zones if z.privacy))
    masking = Masking(
        Dwellings.of(around.scene, around.premises, around.zones, shapes([])), plan.layers["masks"]
    )

    def aiming(number: int, eye: Eye) -> dict[str, Any]:
        outlines, reads = reading_marks(viewer, eye, number, audit.readings, around.zones)
        return shown(painter.picture(eye), masking.pixels(eye, outlines)) | {
            "marks": [" ".join(f"{x:.1f},{y:.1f}" for x, y in each) for each in outlines],
            "is_panorama": eye.camera.hfov_deg >= PANORAMIC_DEG,
            "reads": reads,
            "masks": masking.words(eye.camera.id),
            "number": number,
        }

    close_ups = CloseUps(
        around.network, around.scene, around.roadway, around.zones, layout, audit.views
    )
    rows, files = list(plan.layers["cameras"].rows()), {}
    facts = sheet_facts.of_sites(plan)
    for phase, numbers in volumes.items():
        eyes = viewer.eyes([layout.cameras[number] for number in numbers])
        pictures = parallel_map(lambda pair: aiming(*pair), list(zip(numbers, eyes, strict=True)))
        at_site: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for number, picture in zip(numbers, pictures, strict=True):
            at_site[rows[number]["site_id"]].append(sheet_facts.of_camera(rows[number]) | picture)
        for own in at_site.values():
            own.sort(key=lambda camera: (len(camera["id"]), camera["id"]))
        maps = close_ups.of({site: [c["number"] for c in own] for site, own in at_site.items()})
        sheets = [
            facts[site] | {"cameras": own, "map": maps[site]} for site, own in at_site.items()
        ]
        pins = [Pin(sheet["place"], palette.NEW, f"#{sheet['id']}") for sheet in sheets]
        overview = sketch(around.drawn, pins)
        page = {"summary": plan.summary, "sheets": sheets, "phase": phase, "overview": overview}
        name = "installer.html" if phase is None else f"installer-phase-{phase}.html"
        files[name] = rendered(__name__, "sheets.html", key=KEY, **page)
    return files


def _volumes(
    layout: Layout, wanted: bool | list[int] | None
) -> Iterator[tuple[int | None, list[int]]]:
    """List each file's phase, and its cameras in the order of building."""
    cameras = layout.cameras
    new = sorted(
        (i for i, c in enumerate(cameras) if not c.existing), key=lambda i: cameras[i].order
    )
    is_city = len({cameras[i].site_id for i in new}) > MOST_SITES
    if wanted is False or not new:
        return
    if not isinstance(wanted, list) and not is_city:
        yield None, new
        return
    if wanted is None:
        progress("For the installer's sheets of so many sites, name phases: installer = [1]")
        return
    phases = sorted({cameras[i].phase for i in new})
    for phase in phases if wanted is True else wanted:
        if phase in phases:
            yield phase, [i for i in new if cameras[i].phase == phase]
        else:
            warn(f"There are no installer's sheets for phase {phase}, which has no cameras.")
