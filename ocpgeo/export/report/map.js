"use strict";

// A camera as an arrow of fixed size on the canvas, which stays quick with thousands of them.
const CameraMark = L.CircleMarker.extend({
  _project() {
    L.CircleMarker.prototype._project.call(this);
    const { bearing_deg: bearing, hfov_deg: field } = this.options.camera;
    const size = Math.min(Math.max(3.2 * (this._map.getZoom() - 12), 6), 22);
    this._turn = field >= 360 ? null : (bearing * Math.PI) / 180;
    this._radius = size / 2;
    if (this._turn !== null) {
      // Centred on the arrow, so that each camera of a pole can be clicked.
      const along = L.point(Math.sin(this._turn), -Math.cos(this._turn));
      this._point = this._point.add(along.multiplyBy(size / 2));
    }
    this._updateBounds();
  },
  _containsPoint(point) {
    return point.distanceTo(this._point) <= Math.max(this._radius * (this._turn === null ? 1 : 0.75), 4);
  },
  _updatePath() {
    if (!this._renderer._drawing || this._empty()) return;
    const pen = this._renderer._ctx;
    const r = this._radius;
    pen.save();
    pen.globalAlpha = 1;
    pen.setLineDash([]);
    pen.translate(this._point.x, this._point.y);
    pen.beginPath();
    if (this._turn === null) {
      pen.arc(0, 0, r * 0.8, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: this.options.color, lineWidth: r / 3 });
    } else {
      pen.rotate(this._turn);
      const half = [[0, -1], [0.55, 0.05], [0.17, -0.05], [0.17, 1]];
      for (const [x, y] of [...half, ...half.map(([x, y]) => [-x, y]).reverse()]) pen.lineTo(x * r, y * r);
      Object.assign(pen, { fillStyle: this.options.color, strokeStyle: "#fff", lineWidth: 0.7 });
      pen.fill();
    }
    pen.stroke();
    pen.restore();
  },
});

function positions(flat) {
  return Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]);
}

// Names reach the page only through textContent, so they are never markup.
function factTable(facts) {
  const table = document.createElement("table");
  for (const fact of facts.filter(([, value]) => value !== undefined && value !== null)) {
    const row = table.insertRow();
    for (const text of fact) row.insertCell().textContent = text;
  }
  return table;
}

function cameraFacts(camera, site) {
  const metres = (value) => (value === undefined ? null : `${Math.round(value)} m`);
  return factTable([
    ["Camera", camera.camera_id],
    ["Site", camera.site_id],
    ["Where", site?.label],
    ["Mount", site?.mount],
    ["Type", `${camera.type} (${camera.existing ? "installed" : camera.kept ? "new, kept as given" : "new"})`],
    ["Bearing", camera.hfov_deg >= 360 ? "all round" : `${camera.bearing_deg}°`],
    ["Tilt", `${camera.tilt_deg}° down`],
    ["Height", `${camera.height_m} m`],
    ["Lens", `${camera.hfov_deg}°${camera.focal_mm ? `, ${camera.focal_mm} mm` : ""}`],
    ["Range", metres(camera.range_m)],
    ["At night", metres(camera.night_range_m ?? undefined)],
    ["Street seen", metres(camera.seen_m)],
    ["Seen by it alone", metres(camera.only_m)],
    ["Phase", camera.phase || null],
  ]);
}

class PlanMap {
  constructor(element, data) {
    this.colours = data.colours;
    Object.assign(this, { network: data.network, zoneRoles: data.zoneRoles, streetNames: data.streetNames });
    this.map = L.map(element, { preferCanvas: true, zoomSnap: 0.25, maxZoom: 24 });
    this.map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.drawn = L.layerGroup().addTo(this.map);
    this.labels = new Labels(this.map);
  }

  fit(plan) {
    this.map.invalidateSize({ animate: false });
    this.map.fitBounds(plan.bounds, { animate: false, padding: [12, 12] });
  }

  credit(plan) {
    const credit = document.createElement("span");
    credit.textContent = plan.credits.join(" · ");
    this.map.attributionControl.removeAttribution(this.creditHtml).addAttribution(credit.innerHTML);
    this.creditHtml = credit.innerHTML;
  }

  // One canvas keeps layers in the order of adding, so every change draws them all again.
  draw(plan, shown, wanted) {
    const colours = this.colours;
    const network = plan.onMap ? this.network : {};
    const add = (layer) => layer.addTo(this.drawn);
    const rings = (shapes) => shapes.flat().map(positions);
    const lines = (shapes = [], color, weight) => add(L.polyline(rings(shapes), { color, weight, interactive: false }));
    const areas = (shapes = [], look) => add(L.polygon(rings(shapes), { fillRule: "nonzero", interactive: false, ...look }));

    this.map.closePopup();
    this.drawn.clearLayers();
    areas(network.closed, { stroke: false, fillColor: colours.closed, fillOpacity: 1, smoothFactor: 0.5 });
    areas(network.carriageway, { stroke: false, fillColor: colours.carriageway, fillOpacity: 1, smoothFactor: 0.5 });
    for (const camera of wanted.views ? shown.cameras.filter((one) => one.view?.length) : []) {
      const fillColor = camera.existing ? colours.installed : colours.view;
      areas([camera.view], { stroke: false, fillColor, fillOpacity: 0.22 });
    }
    if (wanted.buildings) {
      areas(network.buildings, { color: colours.building_edge, weight: 0.6, fillColor: colours.building, fillOpacity: 1 });
      lines(network.walls, colours.street, 0.8);
    }
    if (wanted.trees) areas(network.trees, { stroke: false, fillColor: colours.foliage, fillOpacity: 0.35, smoothFactor: 0.3 });
    if (plan.density) add(L.imageOverlay(plan.density.url, plan.density.bounds, { pane: "tilePane" }));
    const [floor, unseen] = plan.venue?.shapes ?? [];
    if (floor) areas([floor], { color: colours.ink, weight: 2, fill: false });
    if (unseen && shown.whole && wanted.blind) areas([unseen], { stroke: false, fillColor: colours.blind, fillOpacity: 0.6 });
    for (const [role, [, color]] of Object.entries(colours.zone_roles)) {
      const own = network.zones?.filter((_, i) => this.zoneRoles[i] === role);
      if (own?.length) areas(own, { color, weight: 2, dashArray: role === "watch" ? null : "5 4", fillOpacity: 0.14 });
    }
    lines(network.links, colours.street, 2);
    const streets = plan.streets ?? network.streets;
    if (shown.whole) {
      colours.seen_classes.forEach(([, , colour], n) => lines(streets.filter((_, i) => plan.seenClass[i] === n), colour, 2));
    } else {
      lines(streets, colours.seen_classes.at(-1)[2], 2);
    }
    // A plan of the frontier has a cable of its own, which is costed and not drawn.
    for (const run of wanted.cables && !shown.point ? rowsOf(plan.cables).filter((one) => one.order <= shown.order) : []) {
      const facts = () => factTable([[run.kind, `${Math.round(run.length_m)} m`], ["Cost", number(run.cost)], ["Mbit/s", number(run.mbit_s)], ["Hub", run.hub_id], ["Phase", run.phase]]);
      const look = { color: colours.cables[run.kind], weight: 3, dashArray: run.kind === "radio" ? "7 6" : null };
      add(L.polyline(rings([run.shapes]), look).bindPopup(facts));
    }
    for (const hub of wanted.cables ? rowsOf(plan.hubs) : []) {
      const facts = () => factTable([["Hub", hub.hub_id], ["Cameras", hub.cameras], ["Mbit/s", number(hub.mbit_s)]]);
      add(L.circleMarker(hub.shapes[0], { radius: 7, color: "#fff", weight: 1.5, fillColor: colours.cables.trench, fillOpacity: 1 }).bindPopup(facts));
    }
    if (wanted.blind) {
      lines(shown.unbuilt, colours.blind, 3.5);
      for (const stretch of shown.blind) {
        const facts = () => factTable([["Blind", `${Math.round(stretch.length_m)} m`], ["Why", stretch.reason]]);
        add(L.polyline(rings([stretch.shapes]), { color: colours.blind, weight: 3.5 }).bindPopup(facts));
      }
    }
    for (const camera of wanted.cameras ? shown.cameras : []) {
      const color = camera.existing ? colours.installed : colours.new;
      const facts = () => cameraFacts(camera, plan.sites.get(camera.site_id));
      add(new CameraMark(camera.shapes[0], { camera, color }).bindPopup(facts));
    }
    for (const { shapes, change } of shown.whole ? rowsOf(plan.changes) : []) {
      const radius = 11 + 2.5 * Object.keys(colours.changes).indexOf(change);
      add(L.circleMarker(shapes[0], { radius, color: colours.changes[change][1], weight: 2, fill: false, interactive: false }));
    }
    const names = plan.streetNames ?? this.streetNames;
    const named = streets.flatMap((lines, i) => (names[i] ? lines.map((line) => ({ name: names[i], line })) : []));
    const built = new Set(shown.cameras.map((camera) => camera.site_id));
    const sites = wanted.cameras ? [...plan.sites.values()].filter((site) => built.has(site.site_id)) : [];
    this.labels.show(...(wanted.names ? [named, sites] : [[], []]));
  }
}
