"use strict";

const SITE_IDS_FROM_ZOOM = 17.5;
const MOST_LABELS = 400;
const LETTER_PX = 6.4;
const AROUND_A_SITE_PX = [[0, -20], [0, 20], [34, 0], [-34, 0], [26, -16], [-26, 16], [-26, -16], [26, 16], [0, -11], [0, 11]];
const FURTHER_THAN_ITS_OWN = 1.3; // any other pole must be this much further from an id
const SAME_NAME_APART_PX = 320;

// Street names and site ids, as many as fit in the view without touching.
class Labels {
  constructor(map) {
    this.map = map;
    this.pane = map.createPane("labels");
    Object.assign(this, { streets: [], sites: [], cameras: [] });
    map.on("zoomstart", () => this.pane.replaceChildren());
    map.on("moveend resize", () => this.draw());
  }

  show(streets, sites, cameras) {
    Object.assign(this, { streets, sites, cameras });
    this.draw();
  }

  draw() {
    const view = this.map.getBounds();
    this.taken = [];
    this.pane.replaceChildren();
    const named = new Map();
    for (const { name, places, turn } of this.straightRuns(view).slice(0, 5 * MOST_LABELS)) {
      const others = named.get(name) ?? [];
      if (others.some((other) => other.distanceTo(places[0]) < SAME_NAME_APART_PX)) continue;
      const at = places.find((one) => this.place(name, one, turn, "street-name"));
      if (at) named.set(name, [...others, at]);
    }
    const sites = this.sites.filter((site) => view.contains(site.shapes[0]));
    if (this.map.getZoom() >= SITE_IDS_FROM_ZOOM || sites.length <= 60) {
      const wider = view.pad(0.2);
      const poles = this.cameras.filter((one) => wider.contains(one.shapes[0])).map((one) => [one.site_id, this.map.latLngToLayerPoint(one.shapes[0])]);
      for (const site of sites) {
        const at = this.map.latLngToLayerPoint(site.shapes[0]);
        const isOwn = (place) => poles.every(([id, pole]) => id === site.site_id || pole.distanceTo(place) > FURTHER_THAN_ITS_OWN * at.distanceTo(place));
        AROUND_A_SITE_PX.map((offset) => at.add(offset)).some((place) => isOwn(place) && this.place(site.site_id, place, 0, "site-id"));
      }
    }
  }

  // The nearly straight parts of the named streets in view, longest first.
  straightRuns(view) {
    const pixels = L.bounds([view.getNorthWest(), view.getSouthEast()].map((at) => this.map.latLngToLayerPoint(at)));
    const runs = [];
    const degPerPx = (view.getNorth() - view.getSouth()) / pixels.getSize().y;
    const wider = view.pad(1);
    for (const { name, line } of this.streets) {
      // Most of a city's streets are too short for their names, or far out of view.
      const acrossDeg = Math.abs(line.at(-2) - line[0]) + Math.abs(line.at(-1) - line[1]);
      if (acrossDeg < 0.3 * LETTER_PX * name.length * degPerPx) continue;
      if (acrossDeg < degPerPx * 400 && !wider.contains([line[0], line[1]])) continue;
      const points = L.LineUtil.simplify(positions(line).map((at) => this.map.latLngToLayerPoint(at)), 5);
      for (let i = 1; i < points.length; i++) {
        const [from, to] = L.LineUtil.clipSegment(points[i - 1], points[i], pixels) || [];
        if (!from || from.distanceTo(to) < 0.45 * LETTER_PX * name.length) continue;
        const turn = Math.atan((to.y - from.y) / (to.x - from.x));
        const beside = L.point(Math.sin(turn), -Math.cos(turn)).multiplyBy(9);
        const places = [0.5, 0.3, 0.7].flatMap((share) => {
          const on = from.add(to.subtract(from).multiplyBy(share));
          return [on.add(beside), on.subtract(beside)];
        });
        runs.push({ name, turn, places, length: from.distanceTo(to) });
      }
    }
    return runs.sort((a, b) => b.length - a.length);
  }

  // A label is taken as a row of discs, so that turned ones are tested alike.
  place(text, at, turn, kind) {
    const half = (LETTER_PX * text.length) / 2;
    const discs = [];
    for (let along = 4 - half; along <= half; along += 8) {
      discs.push(at.add([along * Math.cos(turn), along * Math.sin(turn)]));
    }
    const touches = (disc) => this.taken.some((other) => Math.abs(other.x - disc.x) < 12 && Math.abs(other.y - disc.y) < 12);
    if (this.pane.childElementCount >= MOST_LABELS || discs.some(touches)) return false;
    this.taken.push(...discs);
    const label = L.DomUtil.create("span", `map-label ${kind}`, this.pane);
    label.textContent = text;
    label.style.transform = `translate(${at.x}px, ${at.y}px) translate(-50%, -50%) rotate(${turn}rad)`;
    return true;
  }
}
