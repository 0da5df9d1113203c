"use strict";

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
    Object.assign(this, { network: data.network, flows: data.flows, zoneRoles: data.zoneRoles, streetNames: data.streetNames });
    this.map = L.map(element, { zoomSnap: 0.25, maxZoom: 24 });
    this.map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.drawing = new Drawing().addTo(this.map);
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

  draw(plan, shown, wanted) {
    const colours = this.colours;
    const network = plan.onMap ? this.network : {};
    const strokes = [];
    const add = (items, look, more) => strokes.push({ kind: "shapes", items, look, ...more });
    const rows = (factsOf) => ({ shapeOf: (row) => row.shapes, factsOf });
    const byAge = [[true, colours.installed, colours.installed], [false, colours.new, colours.view]].map(
      ([existing, mark, view]) => ({ mark, view, cameras: shown.cameras.filter((one) => one.existing === existing) }),
    );

    this.map.closePopup();
    this.density?.remove();
    this.density = plan.density && L.imageOverlay(plan.density.url, plan.density.bounds, { pane: "tilePane" }).addTo(this.map);
    add(network.closed, { fill: colours.closed, opacity: 1 });
    add(network.squares, { fill: colours.square });
    add(network.carriageway, { fill: colours.carriageway });
    for (const { view, cameras } of wanted.views ? byAge : []) {
      add(cameras, { fill: view, opacity: 0.22, layered: true }, { shapeOf: (camera) => camera.view ?? [] });
    }
    if (wanted.views && shown.whole) add(plan.reach?.shapes, { line: colours.reach, width: 1.2, dashes: [2, 4], closed: true });
    if (wanted.buildings) {
      add(network.buildings, { fill: colours.building, line: colours.building_edge, width: 0.6 });
      add(network.walls, { line: colours.street, width: 0.8 });
    }
    if (wanted.trees) add(network.trees, { fill: colours.foliage, opacity: 0.35 });
    for (const { shapes, colour, width } of wanted.flows && plan.onMap ? this.flows : []) add(shapes, { line: colour, width: 5 * width });
    for (const { shapes, kind, kinds, name, title, geometry_type } of plan.own) {
      const of = (tone) => shapes.filter((_, i) => kinds[kind[i]] === tone);
      const isArea = geometry_type.endsWith("Polygon");
      const draw = (items, colour, filled) => {
        if (geometry_type === "Point") add(items.map((one) => ({ shapes: one })), { fill: colour, radius: 5 }, { kind: "discs" });
        else add(items, isArea && filled ? { fill: colour, opacity: 0.6 } : { line: colour, width: 2, closed: isArea });
      };
      draw(of("plain"), colours.ink, false);
      if (geometry_type.endsWith("LineString")) {
        const ways = rowsOf({ shapes, kind, name: name ?? [] }).filter((way) => kinds[way.kind] === "unseen");
        const band = { line: colours.blind + Math.round(255 * colours.band_opacity).toString(16), width: 14 };
        if (shown.whole && wanted.unseen) add(ways, band, rows((way) => factTable([[title, way.name], ["Why", way.kind]])));
      } else if (shown.whole && wanted.blind) draw(of("unseen"), colours.blind, true);
    }
    for (const [role, [, colour]] of Object.entries(colours.zone_roles)) {
      const own = network.zones?.filter((_, i) => this.zoneRoles[i] === role);
      add(own, { fill: colour, opacity: 0.14, line: colour, width: 2, dashes: role === "watch" ? [] : [5, 4] });
    }
    add(network.links, { line: colours.street, width: 2 });
    const streets = plan.streets ?? network.streets;
    if (!plan.showsBlind && !wanted.blind) {
      add(streets, { line: colours.street, width: 1.2 });
    } else if (shown.whole) {
      colours.seen_classes.forEach(([, , line], n) => add(streets.filter((_, i) => plan.seenClass[i] === n), { line, width: 2 }));
    } else {
      add(streets, { line: colours.seen_classes.at(-1)[2], width: 2 });
    }
    // A plan of the frontier has a cable of its own, which is costed and not drawn.
    const runs = wanted.cables && !shown.point ? rowsOf(plan.cables).filter((one) => one.order <= shown.order) : [];
    for (const [kind, line] of Object.entries(colours.cables)) {
      const facts = (run) => factTable([[kind, `${Math.round(run.length_m)} m`], ["Cost", number(run.cost)], ["Mbit/s", number(run.mbit_s)], ["Hub", run.hub_id], ["Phase", run.phase]]);
      add(runs.filter((run) => run.kind === kind), { line, width: 3, dashes: kind === "radio" ? [7, 6] : [] }, rows(facts));
    }
    if (wanted.cables) {
      const factsOf = (hub) => factTable([["Hub", hub.hub_id], ["Cameras", hub.cameras], ["Mbit/s", number(hub.mbit_s)]]);
      add(rowsOf(plan.hubs), { fill: colours.cables.trench, line: "#fff", width: 1.5, radius: 7 }, { kind: "discs", factsOf });
    }
    if (wanted.blind) {
      const facts = (stretch) => factTable([["Blind", `${Math.round(stretch.length_m)} m`], ["Why", stretch.reason]]);
      add(shown.unbuilt, { line: colours.blind, width: 3.5 });
      add(shown.blind, { line: colours.blind, width: 3.5 }, rows(facts));
    }
    // The routes were found for the whole plan, and hold for no other choice of cameras.
    for (const { shapes, length_m, label, colour, is_dashed } of shown.whole && wanted.unseen ? plan.routes : []) {
      const facts = (route) => factTable([["Route", label], ["Length along the way", `${Math.round(route.length_m)} m`]]);
      // Each hides those under it, whose dashes would otherwise fill its gaps.
      for (const route of rowsOf({ shapes, length_m })) {
        add([route], { line: "#fff", width: is_dashed ? 5.5 : 6.5 }, rows());
        add([route], { line: colour, width: is_dashed ? 3.5 : 4.5, dashes: is_dashed ? [3, 7] : [] }, rows(facts));
      }
    }
    for (const { mark, cameras } of wanted.cameras ? byAge : []) {
      const factsOf = (camera) => cameraFacts(camera, plan.sites.get(camera.site_id));
      add(cameras, { fill: mark, line: "#fff", width: 0.7 }, { kind: "cameras", factsOf });
    }
    Object.entries(shown.whole ? colours.changes : {}).forEach(([change, [, line]], n) => {
      add(rowsOf(plan.changes).filter((one) => one.change === change), { line, width: 2, radius: 11 + 2.5 * n }, { kind: "discs" });
    });
    this.drawing.show(strokes);
    const names = plan.streetNames ?? this.streetNames;
    const named = streets.flatMap((lines, i) => (names[i] ? lines.map((line) => ({ name: names[i], line })) : []));
    const built = new Set(shown.cameras.map((camera) => camera.site_id));
    const sites = wanted.cameras ? [...plan.sites.values()].filter((site) => built.has(site.site_id)) : [];
    this.labels.show(...(wanted.names ? [named, sites] : [[], []]));
  }
}
