"use strict";

const CLOSE_ZOOM = 19;

function positions(flat) {
  return Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]);
}

class PlanMap {
  constructor(element, data) {
    this.data = data;
    // One finger and the bare wheel scroll the page. Two fingers still move the map.
    this.map = L.map(element, { zoomSnap: 0.25, maxZoom: 24, dragging: !matchMedia("(pointer: coarse)").matches });
    const unlessZooming = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
    element.parentElement.addEventListener("wheel", unlessZooming, { capture: true });
    element.addEventListener("keydown", (event) => {
      const by = { n: 1, p: -1 }[event.key.toLowerCase()];
      if (by && !event.ctrlKey && !event.metaKey) this.step(by);
    });
    this.map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false }).addTo(this.map);
    this.drawing = new Drawing((facts, at) => this.tell(facts, at)).addTo(this.map);
    this.labels = new Labels(this.map);
  }

  fit(plan) {
    const { map } = this;
    map.invalidateSize({ animate: false });
    map.options.minZoom = 0;
    map.fitBounds(plan.bounds, { animate: false, padding: [12, 12] });
    map.setMinZoom(map.getZoom() - 1);
  }

  credit(plan) {
    const credit = element("span", plan.credits.join(" · "));
    this.map.attributionControl.removeAttribution(this.creditHtml).addAttribution(credit.innerHTML);
    this.creditHtml = credit.innerHTML;
  }

  tell(facts, at) {
    const size = this.map.getSize();
    byId("told").textContent = [...facts.rows].map((row) => [...row.cells].map((cell) => cell.textContent).join(": ")).join(". ");
    this.map.openPopup(facts, at, { maxWidth: Math.min(360, size.x - 110), maxHeight: 0.6 * size.y, autoPanPaddingTopLeft: [48, 8] });
  }

  showSite(site) {
    this.map.setView(site.shapes[0], Math.max(this.map.getZoom(), CLOSE_ZOOM), { animate: false });
    this.tell(siteFacts(site, this.plan, this.shown, this.data.mounts), site.shapes[0]);
    this.map.getContainer().focus({ preventScroll: true });
  }

  showStreet(name, parts) {
    const lines = parts.map((part) => positions(part.line));
    this.map.fitBounds(lines.flat(), { animate: false, padding: [40, 40], maxZoom: CLOSE_ZOOM });
    const band = L.polyline(lines, { color: this.data.colours.sign, weight: 12, opacity: 0.55, interactive: false }).addTo(this.map);
    const middle = this.map.getCenter();
    this.tell(streetFacts(name, this.plan, this.shown), lines.flat().reduce((a, b) => (middle.distanceTo(a) < middle.distanceTo(b) ? a : b)));
    this.map.once("popupclose", () => band.remove());
  }

  // Opens the next thing that can be clicked, from the top of the drawing down: cameras come first.
  step(by) {
    const stops = this.drawing.strokes.filter((stroke) => stroke.factsOf).reverse().flatMap((stroke) => stroke.items.map((item) => [stroke, item]));
    if (!stops.length) return;
    this.stop = ((this.stop ?? (by > 0 ? -1 : 0)) + by + stops.length) % stops.length;
    const [stroke, item] = stops[this.stop];
    const corners = positions(item.shapes[0]);
    const at = corners[Math.floor(corners.length / 2)];
    this.map.panInside(at, { animate: false, padding: [60, 60] });
    this.tell(stroke.factsOf(item), at);
  }

  // Draws the layers that are `wanted`. Tells which keys of the legend are in use, and which layers there are.
  draw(plan, shown, wanted) {
    const { colours, mounts } = this.data;
    const network = plan.onMap ? this.data.network : {};
    const [strokes, drawn, offered] = [[], new Set(), new Set()];
    const add = (layer, key, items, look, more) => {
      if (!items?.length) return;
      offered.add(layer);
      if (layer && !wanted.has(layer)) return;
      drawn.add(key);
      strokes.push({ kind: "shapes", items, look, ...more });
    };
    const rows = (factsOf) => ({ shapeOf: (row) => row.shapes, factsOf });
    const cameras = [...shown.compared, ...shown.cameras];
    const byAge = [["installed", colours.installed, colours.installed], ["new", colours.new, colours.view]].map(
      ([age, mark, view]) => ({ age, mark, view, own: cameras.filter((one) => one.existing === (age === "installed")) }),
    );
    Object.assign(this, { plan, shown, stop: null });
    this.map.closePopup();
    this.density?.remove();
    this.density = plan.density && L.imageOverlay(plan.density.url, plan.density.bounds, { pane: "tilePane" }).addTo(this.map);
    if (plan.density) drawn.add("density");
    add("", "closed", network.closed, { fill: colours.closed, opacity: 1 });
    add("", "squares", network.squares, { fill: colours.square });
    add("", "carriageway", network.carriageway, { fill: colours.carriageway });
    for (const { age, view, own } of byAge) {
      add("views", `${age} view`, own.filter((camera) => camera.view), { fill: view, opacity: 0.22, layered: true }, { shapeOf: (camera) => camera.view });
    }
    if (shown.whole) add("views", "reach", plan.reach?.shapes, { line: colours.reach, width: 1.2, dashes: [2, 4], closed: true });
    add("buildings", "", network.buildings, { fill: colours.building, line: colours.building_edge, width: 0.6 });
    add("buildings", "", network.walls, { line: colours.street, width: 0.8 });
    add("trees", "trees", network.trees, { fill: colours.foliage, opacity: 0.35 });
    for (const { shapes, mode, colour, width } of plan.onMap ? this.data.flows : []) add("flows", `${mode} flows`, shapes, { line: colour, width: 5 * width });
    this.drawOwnLayers(add, rows);
    for (const [role, [, colour]] of Object.entries(colours.zone_roles)) {
      const own = network.zones?.filter((_, i) => this.data.zoneRoles[i] === role);
      add("", `${role} zone`, own, { hatch: colour, line: colour, width: 1 });
    }
    add("masks", "masks", shown.masked, { fill: colours.mask, opacity: 0.5 }, rows((one) => factTable([["To be masked", one.name]])));
    add("", "", network.links, { line: colours.street, width: 2 });
    const streets = plan.streets ?? network.streets;
    if (!plan.showsBlind && !wanted.has("blind")) {
      add("", "", streets, { line: colours.street, width: 1.2 });
    } else if (shown.whole) {
      colours.seen_classes.forEach(([, , line], n) => add("", `seen ${n}`, streets.filter((_, i) => plan.seenClass[i] === n), { line, width: 2 }));
    } else {
      add("", "seen", streets, { line: colours.seen_classes.at(-1)[2], width: 2 });
    }
    const whyBlind = (stretch) => factTable([["Blind", metres(stretch.length_m)], ["Street", stretch.name], ["Why", blindReason(shown, stretch)]]);
    add("blind", "blind", [...shown.unbuilt, ...shown.blind], { line: colours.blind, width: 3.5 }, rows(whyBlind));
    this.drawCable(add, rows);
    // The routes and the signs were found for the whole plan, and hold for no other choice of cameras.
    for (const { shapes, length_m, label, colour, is_dashed } of shown.whole ? plan.routes : []) {
      const facts = (route) => factTable([["Route", label], ["Length along the way", metres(route.length_m)]]);
      // Each hides those under it, whose dashes would otherwise fill its gaps.
      for (const route of rowsOf({ shapes, length_m })) {
        add("unseen", label, [route], { line: "#fff", width: is_dashed ? 5.5 : 6.5 }, rows());
        add("unseen", label, [route], { line: colour, width: is_dashed ? 3.5 : 4.5, dashes: is_dashed ? [3, 7] : [] }, rows(facts));
      }
    }
    const ofSign = (sign) => factTable([["Sign", sign.sign_id], ["Where", sign.label]]);
    if (shown.whole) add("signs", "signs", rowsOf(plan.signs), { fill: colours.sign, line: colours.ink, radius: 4 }, { kind: "discs", factsOf: ofSign });
    for (const { age, mark, own } of byAge) {
      add("cameras", age, own, { fill: mark, line: "#fff", width: 0.7 }, { kind: "cameras", factsOf: (camera) => cameraFacts(camera, plan, shown, mounts) });
    }
    Object.entries(shown.whole ? colours.changes : {}).forEach(([change, [, line]], n) => {
      add("", change, rowsOf(plan.changes).filter((one) => one.change === change), { line, width: 2, radius: 11 + 2.5 * n }, { kind: "discs" });
    });
    this.drawing.show(strokes);
    const names = plan.streetNames ?? this.data.streetNames;
    this.named = streets.flatMap((lines, i) => (names[i] ? lines.map((line) => ({ name: names[i], line })) : []));
    this.sites = [...new Set(shown.cameras.map((camera) => camera.site_id))].map((id) => shown.siteOf.get(id));
    const hasNames = wanted.has("names");
    this.labels.show(hasNames ? this.named : [], hasNames && wanted.has("cameras") ? this.sites : [], cameras);
    return { drawn, offered: offered.add("names") };
  }

  drawOwnLayers(add, rows) {
    const { colours } = this.data;
    for (const { shapes, kind, kinds, name, title, geometry_type } of this.plan.own) {
      const of = (tone) => shapes.filter((_, i) => kinds[kind[i]] === tone);
      const isArea = geometry_type.endsWith("Polygon");
      const draw = (layer, key, items, colour, filled) => {
        if (geometry_type === "Point") add(layer, key, items.map((one) => ({ shapes: one })), { fill: colour, radius: 5 }, { kind: "discs" });
        else add(layer, key, items, isArea && filled ? { fill: colour, opacity: 0.6 } : { line: colour, width: 2, closed: isArea });
      };
      draw("", title, of("plain"), colours.ink, false);
      if (!this.shown.whole) continue;
      if (geometry_type.endsWith("LineString")) {
        const ways = rowsOf({ shapes, kind, name: name ?? [] }).filter((way) => kinds[way.kind] === "unseen");
        const band = { line: colours.blind + Math.round(255 * colours.band_opacity).toString(16), width: 14 };
        add("unseen", title, ways, band, rows((way) => factTable([[title, way.name], ["Why", way.kind]])));
      } else draw("blind", "blind", of("unseen"), colours.blind, true);
    }
  }

  // A plan of the frontier has a cable of its own, which is costed and not drawn.
  drawCable(add, rows) {
    const [{ plan, shown }, { colours }] = [this, this.data];
    const runs = shown.point ? [] : rowsOf(plan.cables).filter((one) => one.order <= shown.order);
    for (const [kind, line] of Object.entries(colours.cables)) {
      const own = runs.filter((run) => run.kind === kind);
      const facts = (run) => factTable([["Cable", `${kind}, ${metres(run.length_m)}`], ["Cost", money(run.cost, plan)], ["Carries", shown.whole && `${number(run.mbit_s)} Mbit/s`], ["Hub", run.hub_id], ["Phase", run.phase]]);
      add("cables", kind, own, { line: "#fff", width: 4.5 }, rows());
      add("cables", kind, own, { line, width: 2.5, dashes: colours.cable_dashes[kind] }, rows(facts));
    }
    const factsOf = (hub) => factTable([["Hub", hub.hub_id], ["Carries", shown.whole && `${counted(hub.cameras, "camera")}, ${number(hub.mbit_s)} Mbit/s`]]);
    add("cables", "hub", rowsOf(plan.hubs), { fill: colours.cables.trench, line: "#fff", width: 1.5, radius: 7 }, { kind: "discs", factsOf });
  }
}
