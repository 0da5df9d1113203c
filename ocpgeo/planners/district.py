"""What every planner is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ocpgeo.core.arrays import Floats, Shapes, shapes
from ocpgeo.core.errors import InputError
from ocpgeo.core.geometry.area import Area
from ocpgeo.core.geometry.optics import Lens
from ocpgeo.core.model.cables import CableMap
from ocpgeo.core.model.mapdata import Premises
from ocpgeo.core.model.network import Network
from ocpgeo.core.model.roadway import Roadway
from ocpgeo.core.model.scene import Scene, Zone
from ocpgeo.core.model.tariff import Tariff
from ocpgeo.core.model.travel import Travel, Ways
from ocpgeo.core.recipe import PlanSettings, SolverSettings, StreetPlan
from ocpgeo.core.recipe.cameras import DEFAULT_TYPE
from ocpgeo.core.runtime.notices import warn
from ocpgeo.core.runtime.workers import Store, afresh
from ocpgeo.sight.rays.viewer import Points, Viewer
from ocpgeo.sight.targets.dwellings import Dwellings
from ocpgeo.sight.targets.passages import Passages
from ocpgeo.sight.targets.points import Targets, audit_targets, standing_targets, with_zone_rules
from ocpgeo.sight.targets.privacy import intruding_range_m, private_points
from ocpgeo.sight.targets.readings import with_readings
from ocpgeo.sight.targets.surface import Surface, surface_points
from ocpgeo.sight.targets.width import street_targets

USUAL_TOLERANCE_DEG = 2.0
_ON_A_STREET_M = 5.0


@dataclass(frozen=True)
class District:
    """An area's streets, scene and zones, with the recipe's cameras and solver."""

    area: Area
    network: Network
    scene: Scene
    lenses: dict[str, Lens]
    solver: SolverSettings = field(default_factory=SolverSettings)
    zones: list[Zone] = field(default_factory=list)
    poles: Floats = field(default_factory=lambda: np.empty((0, 3)))
    roadway: Roadway | None = None  # None where streets are lines: idealised, or a survey
    idealised: bool = False
    cable_map: CableMap | None = None  # None if no cable is planned
    travel: Travel | None = None  # None if it is neither audited nor planned for
    ways: Ways | None = None  # given where a zone needs mounts beside them
    passages: Passages | None = None  # None if no zone has any
    premises: Premises = field(default_factory=Premises.none)
    tariff: Tariff = field(default_factory=Tariff)  # by which the plan chooses
    stored: Store = afresh  # keeps what depends on this district and the inputs that it is given

    @cached_property
    def viewer(self) -> Viewer:
        return Viewer(self.scene)

    @cached_property
    def dwellings(self) -> Dwellings:
        has_masks = any(zone.masked is not None for zone in self.zones)
        watched = self._watched_ground() if has_masks else shapes([])
        return Dwellings.of(self.scene, self.premises, self.zones, watched)

    def _watched_ground(self) -> Shapes:
        """Draw the streets, the other ways, and the places that are themselves to be seen."""
        if self.roadway:
            parts = [self.roadway.surface.geometry]
        else:
            parts = [shapely.buffer(self.network.streets.lines, _ON_A_STREET_M)]
        if ways := self.travel.ways if self.travel else self.ways:
            parts.append(shapely.buffer(ways.lines, ways.segments.edge_m.clip(1), quad_segs=2))
        parts += [self.travel.squares] if self.travel else []
        parts.append(shapes(zone.shape for zone in self.zones if len(zone.watched) or zone.purpose))
        return np.concatenate(parts)

    @cached_property
    def _centre_lines(self) -> Targets:
        return audit_targets(self.network.streets, self.scene, self.zones)

    def _read(self, targets: Targets) -> Targets:
        given = self.zones, self.network, self.roadway, self.scene.target_height_m
        return with_readings(targets, *given)

    @cached_property
    def audit_targets(self) -> Targets:
        """Every metre of the centre lines, and whatever the zones ask to be watched."""
        return self._read(self._centre_lines)

    def street_targets(
        self, lenses: Sequence[Lens], px_per_m: float, night: bool = False
    ) -> Targets:
        """Add the rest of the streets' width to those, as densely as these lenses need."""
        if self.roadway is None:
            return self.audit_targets
        # Between its narrow and its wide end, a zoom leaves about the gaps of its usual setting.
        usual = [self.lenses[lens.name] if lens.zoom_deg else lens for lens in lenses]
        lamps_m = [lens.night_range_m for lens in usual if night and lens.night_range_m]
        range_m = min([*(lens.range_m(px_per_m) for lens in usual), *lamps_m])
        around = self.network, self.roadway, self.viewer, self.zones, self.area.outline
        targets = street_targets(self._centre_lines, *around, range_m, px_per_m)
        return self._read(targets)

    @cached_property
    def path_points(self) -> Points:
        """A point every few metres of the other ways that a routes plan or a zone watches."""
        meshes = [self.travel.meshes()[m] for m in self.travel.planned_modes] if self.travel else []
        wires = [mesh.tripwires.only(~mesh.tripwires.is_hidden) for mesh in meshes]
        parts = [self.scene.targets_xyz(own.middle_xy, own.on_bridge) for own in wires]
        xyz = np.vstack([np.empty((0, 3)), *parts, *([self.passages.xyz] if self.passages else [])])
        if len(xyz):
            near = KDTree(self._centre_lines.xyz[:, :2]).query(
                xyz[:, :2], distance_upper_bound=_ON_A_STREET_M
            )
            xyz = xyz[np.isinf(near[0])]
        return Points(xyz, np.zeros(len(xyz)))

    @cached_property
    def surface(self) -> Surface | None:
        """The points at which the audit measures the streets' area."""
        if self.roadway is None:
            return None
        surface = surface_points(self.roadway.surface, self.viewer, self.zones, self.area.outline)
        if not any(zone.purpose and not zone.throughout.is_empty for zone in self.zones):
            return surface
        xyz, px_per_m = surface.points.xyz, surface.points.px_per_m
        standing = replace(
            standing_targets(self.scene, xyz[:, :2], 1.0), xyz=xyz, px_per_m=px_per_m
        )
        return replace(surface, points=self._read(standing))

    def in_places(self, targets: Targets) -> Targets:
        """Keep those of these targets, and of the surface's, in zones that ask to be seen."""
        asking = shapely.union_all([zone.shape for zone in self.zones if zone.asks_to_be_seen])
        shapely.prepare(asking)
        parts = [targets.only(shapely.intersects_xy(asking, *targets.xyz[:, :2].T))]
        if self.surface is not None and not asking.is_empty:
            own = self.surface.points
            own = own.only(shapely.intersects_xy(asking, *own.xyz[:, :2].T))
            if not isinstance(own, Targets):
                own = replace(standing_targets(self.scene, own.xyz[:, :2], 1.0), xyz=own.xyz)
            parts.append(with_zone_rules(own, self.zones))
        return Targets.joined(parts)

    def private(self, lenses: Sequence[Lens], px_per_m: float) -> Points:
        """List the points that no camera of a plan with these lenses may have in view."""
        has_privacy = any(zone.privacy for zone in self.zones)
        if (key := (tuple(lenses), px_per_m)) not in self._private:
            xyz = self.street_targets(lenses, px_per_m).xyz if has_privacy else np.empty((0, 3))
            reach_m = intruding_range_m(max(lens.range_m(px_per_m) for lens in lenses), px_per_m)
            self._private[key] = private_points(
                self.zones, self.scene, xyz, self.area.outline, reach_m
            )
        return self._private[key]

    @cached_property
    def _private(self) -> dict[tuple[tuple[Lens, ...], float], Points]:
        return {}

    def tolerance_deg(self, plan: PlanSettings, lenses: Sequence[Lens]) -> float:
        """Settle the error in bearing that a plan with these lenses must bear."""
        if not isinstance(plan, StreetPlan):
            return 0.0
        narrowest = min(lenses, key=lambda lens: min(lens.hfov_deg / 2, lens.vfov_deg))
        limit_deg = min(narrowest.hfov_deg / 2, narrowest.vfov_deg)  # at which nothing is left
        if plan.tolerance_deg is not None:
            if plan.tolerance_deg >= limit_deg:
                raise InputError(
                    f"tolerance_deg = {plan.tolerance_deg:g} leaves nothing of the view of camera "
                    f"'{narrowest.name}'. Keep it below {limit_deg:g}, or leave that camera out."
                )
            return plan.tolerance_deg
        if self.idealised:
            return 0.0
        if limit_deg / 2 < USUAL_TOLERANCE_DEG:
            warn(
                f"Camera '{narrowest.name}' is too narrow for the usual tolerance, so this plan "
                f"must be built to within {limit_deg / 2:g}°. Set tolerance_deg to choose another."
            )
        return min(USUAL_TOLERANCE_DEG, limit_deg / 2)

    def lens(self, name: str | None = None) -> Lens:
        """The named type, else `standard`, else the catalogue's first."""
        return (
            self.lenses.get(name or "")
            or self.lenses.get(DEFAULT_TYPE)
            or next(iter(self.lenses.values()))
        )

    def named_lenses(self, names: Sequence[str] | None) -> list[Lens]:
        """Every setting of these types, or of the whole catalogue."""
        types = (self.lenses[name] for name in dict.fromkeys(names or self.lenses))
        return [setting for lens in types for setting in lens.settings()]
