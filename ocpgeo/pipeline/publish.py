"""Writing an area's results: the network, and each new plan."""

from collections.abc import Sequence
from pathlib import Path

from ocpgeo.core.runtime.notices import progress
from ocpgeo.export.result.flows import flow_layer
from ocpgeo.export.result.folders import (
    is_intact,
    replacing_folder,
    require_closed,
)
from ocpgeo.export.result.layers import network_layers
from ocpgeo.export.result.results import Result, read_result, write_result
from ocpgeo.pipeline.second_core import start_picture, start_schedules
from ocpgeo.pipeline.stages import fingerprint
from ocpgeo.pipeline.travel import TravelStages
from ocpgeo.pipeline.workers import Pool

_NOTICE = (
    "These files show where the cameras do not see, and may show where incidents happened.\n"
    "Of all the results, only public.html is meant to be published.\n"
)


def publish(
    folder: Path,
    fresh: Sequence[tuple[Result, str]],
    on_map: TravelStages | None,
    at_hand: dict[str, Result],
    pool: Pool | None,
) -> None:
    """Write the network and the new plans, and add them to the results `at_hand`.

    `fresh` pairs each new plan with the key of its inputs. `pool` is given if it is idle.
    """
    if fresh:
        require_closed(folder)
    for result, _ in fresh:
        require_closed(folder / result.name)
    schedules = {result.name: start_schedules(result, pool) for result, _ in fresh}
    notes = None  # of the network, if it must be written
    if on_map is not None:
        mapped = on_map.base
        journeys = [on_map.of(mode)[1] for mode in on_map.used_modes]
        key = fingerprint([stage.key for stage in (*mapped.stages, *journeys)])
        if not is_intact(folder / "network", key):
            require_closed(folder / "network")
            network = at_hand["network"] = network_result(on_map)
            notes = {"key": key, "schema": network.schema, "network": mapped.identity}
    pictures = {
        plan.name: start_picture(
            plan, result_of("network", folder, at_hand) if plan.summary["network"] else None, pool
        )
        for plan, _ in fresh
    }
    if notes:
        with replacing_folder(folder / "network", notes) as staging:
            write_result(at_hand["network"], staging)
    for result, key in fresh:
        progress(f"Writing '{result.name}'")
        with replacing_folder(
            folder / result.name, {"key": key, "schema": result.schema}
        ) as staging:
            _write_plan(result, staging)
            for name, content in schedules[result.name]().items():
                (staging / name).write_bytes(content)
            (staging / "map.png").write_bytes(pictures[result.name]())
        at_hand[result.name] = result


def network_result(travel: TravelStages) -> Result:
    base = travel.base
    roadway = base.roadway.value if base.roadway else None
    layers = network_layers(base.network.value, base.whole_scene, base.zones.value, roadway)
    if demands := travel.demands(travel.used_modes):
        layers.append(flow_layer(travel.ways.value, demands, base.area.frame))
    return Result.of("network", layers)


def result_of(name: str, folder: Path, at_hand: dict[str, Result]) -> Result:
    if name not in at_hand:
        at_hand[name] = read_result(folder / name)
    return at_hand[name]


def _write_plan(plan: Result, folder: Path) -> None:
    from ocpgeo.export.formats.kml import write_kml
    from ocpgeo.export.result.stored_plan import AS_MADE, as_made

    write_result(plan, folder)
    (folder / AS_MADE).write_bytes(as_made(plan.layers["cameras"]))
    (folder / "NOT-FOR-THE-PUBLIC.txt").write_text(_NOTICE, encoding="utf-8")
    write_kml(plan, folder / "plan.kml")
