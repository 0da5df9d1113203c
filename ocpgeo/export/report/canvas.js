"use strict";

const HIT_PX = 5;
const FEW_CAMERAS = 150; // so few are drawn large, or they would be lost on the map
const WORLD_PX = 256; // at zoom 0

function hatching(pen, colour) {
  const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }).getContext("2d");
  tile.fillStyle = colour;
  for (let i = 0; i < 6; i++) tile.fillRect(i, 5 - i, 1, 1);
  return pen.createPattern(tile.canvas, "repeat");
}

// Everything on the map, drawn straight onto one canvas. A Leaflet layer for each of a city's
// cameras, views and blind stretches would take a minute to make.
const Drawing = L.Layer.extend({
  initialize(tell) {
    Object.assign(this, { tell, strokes: [] });
  },

  onAdd(map) {
    this.canvas = L.DomUtil.create("canvas", "leaflet-zoom-hide", map.getPane("overlayPane"));
    map.on("moveend resize", this.draw, this);
    map.on("click", (event) => {
      const facts = this.factsAt(event.containerPoint);
      if (facts) this.tell(facts(), event.latlng);
    });
    map.on("mousemove", (event) => {
      if (this.hits?.length < 20000) map.getContainer().style.cursor = this.factsAt(event.containerPoint) ? "pointer" : "";
    });
  },

  // Each stroke is { kind, items, shapeOf, look, factsOf }, and later ones lie on top.
  show(strokes) {
    this.strokes = strokes.filter((stroke) => stroke.items?.length);
    this.draw();
  },

  draw() {
    const [map, canvas] = [this._map, this.canvas];
    const [size, sharpness] = [map.getSize(), Math.min(Math.ceil(devicePixelRatio), 2)];
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * sharpness, height: size.y * sharpness });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.scale(sharpness, sharpness);
    pen.lineCap = pen.lineJoin = "round";
    const corner = map.project(map.containerPointToLatLng([0, 0]));
    this.view = { scale: WORLD_PX * 2 ** map.getZoom(), corner, size, zoom: map.getZoom() };
    this.hits = [];
    for (const stroke of this.strokes) {
      const { hatch, line, width = 1, opacity = 1, dashes = [] } = stroke.look;
      const fill = hatch ? hatching(pen, hatch) : stroke.look.fill;
      Object.assign(pen, { fillStyle: fill, strokeStyle: line, lineWidth: width });
      pen.setLineDash(dashes);
      const paint = () => {
        pen.globalAlpha = opacity;
        if (fill) pen.fill();
        pen.globalAlpha = 1;
        if (line) pen.stroke();
        pen.beginPath();
      };
      this[stroke.kind](pen, stroke, paint);
      paint();
    }
  },

  // A line's corners in pixels, without those that add nothing. Null if it is out of view.
  pixels(flat) {
    const { scale, corner, size } = this.view;
    const found = [];
    let [west, east, north, south] = [Infinity, -Infinity, Infinity, -Infinity];
    for (let i = 0; i < flat.length; i += 2) {
      const sine = Math.sin((flat[i] * Math.PI) / 180);
      const x = (flat[i + 1] / 360 + 0.5) * scale - corner.x;
      const y = (0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI)) * scale - corner.y;
      if (i && Math.abs(x - found[found.length - 2]) + Math.abs(y - found[found.length - 1]) < 0.6) continue;
      found.push(x, y);
      west = Math.min(west, x), east = Math.max(east, x), north = Math.min(north, y), south = Math.max(south, y);
    }
    return east < -30 || south < -30 || west > size.x + 30 || north > size.y + 30 ? null : found;
  },

  // Tells whether a mark of a few pixels would only repeat one that is drawn already.
  crowding(cellPx) {
    const columns = Math.ceil((this.view.size.x + 61) / cellPx);
    const taken = new Uint8Array(columns * Math.ceil((this.view.size.y + 61) / cellPx));
    return (x, y) => {
      const cell = Math.floor((y + 30) / cellPx) * columns + Math.floor((x + 30) / cellPx);
      const wasTaken = taken[cell];
      taken[cell] = 1;
      return wasTaken;
    };
  },

  // With `look.layered`, each shape is painted by itself, so that overlaps show.
  shapes(pen, { items, shapeOf = (item) => item, look, factsOf }, paint) {
    const isCrowded = this.crowding(Math.max(0.5 * (look.width ?? 2), 1));
    let waiting = 0;
    for (const item of items) {
      for (const flat of shapeOf(item)) {
        const at = this.pixels(flat);
        if (!at || (at.length < 6 && !look.line)) continue;
        const isSpeck = at.length <= 8 && at.every((value, i) => Math.abs(value - at[i % 2]) < 2.5);
        if (isSpeck && isCrowded(at[0], at[1])) continue;
        pen.moveTo(at[0], at[1]);
        for (let i = at.length > 2 ? 2 : 0; i < at.length; i += 2) pen.lineTo(at[i] + 0.01, at[i + 1]);
        if (look.fill || look.hatch || look.closed) pen.lineTo(at[0], at[1]);
        if (factsOf) this.hits.push({ at, reach: HIT_PX, facts: () => factsOf(item) });
        waiting++;
      }
      // A canvas slows down with the length of a path. See-through areas must be one, though.
      if (waiting >= (look.layered ? 1 : 50) && (look.layered || !look.opacity)) {
        paint();
        waiting = 0;
      }
    }
  },

  discs(pen, { items, look, factsOf }) {
    for (const item of items) {
      const at = this.pixels(item.shapes[0]);
      if (!at) continue;
      pen.moveTo(at[0] + look.radius, at[1]);
      pen.arc(at[0], at[1], look.radius, 0, 2 * Math.PI);
      if (factsOf) this.hits.push({ at, reach: look.radius, facts: () => factsOf(item) });
    }
  },

  // Arrows of a fixed size, each centred off its pole so that it can be clicked; or rings.
  cameras(pen, { items, look, factsOf }, paint) {
    const r = Math.min(Math.max(3.2 * (this.view.zoom - 12), items.length > FEW_CAMERAS ? 6 : 16), 22) / 2;
    const half = [[0, -1], [0.55, 0.05], [0.17, -0.05], [0.17, 1]];
    const arrow = [...half, ...half.map(([x, y]) => [-x, y]).reverse()];
    const isCrowded = this.crowding(items.length > 5000 ? r : 0.5);
    for (const camera of items) {
      const at = this.pixels(camera.shapes[0]);
      if (!at) continue;
      const [turn, isRing] = [(camera.bearing_deg * Math.PI) / 180, camera.hfov_deg >= 360];
      const [sin, cos] = isRing ? [0, 0] : [r * Math.sin(turn), r * Math.cos(turn)];
      const [x, y] = [at[0] + sin, at[1] - cos];
      if (isCrowded(x, y)) continue;
      if (isRing) {
        pen.save();
        pen.arc(x, y, 0.8 * r, 0, 2 * Math.PI);
        Object.assign(pen, { strokeStyle: look.fill, lineWidth: r / 3 }).stroke();
        pen.restore();
        pen.beginPath();
      } else {
        for (const [side, back] of arrow) pen.lineTo(x + side * cos - back * sin, y + side * sin + back * cos);
        paint();
      }
      this.hits.push({ at: [x, y], reach: Math.max(r * (isRing ? 1 : 0.75), 4), facts: () => factsOf(camera) });
    }
  },

  // The topmost thing under a point. Of marks that overlap, the one whose middle is nearest.
  factsAt(point) {
    const under = this.hits.filter(({ at, reach }) => {
      for (let i = 0; i < at.length; i += 2) {
        const [from, to] = [i, Math.max(i - 2, 0)].map((k) => L.point(at[k], at[k + 1]));
        if (L.LineUtil.pointToSegmentDistance(point, from, to) <= reach) return true;
      }
      return false;
    });
    const isMark = (hit) => hit?.at.length === 2;
    if (!isMark(under.at(-1))) return under.at(-1)?.facts;
    const away = ({ at }) => point.distanceTo(L.point(at));
    return under.filter(isMark).reduce((best, hit) => (away(hit) <= away(best) ? hit : best)).facts;
  },
});
