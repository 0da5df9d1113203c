"use strict";

// Reads the page's data, which is JSON in a zlib stream. A browser can only decompress that in the
// background, so a district's is stored as it is, and `then` is called before the page can be printed.
function unpack(text, then) {
  const bytes = atob(text);
  const packed = new Uint8Array(bytes.length);
  for (let i = 0; i < bytes.length; i++) packed[i] = bytes.charCodeAt(i);
  const stored = storedText(packed);
  if (stored) return then(withShapes(JSON.parse(stored)));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json().then(withShapes).then(then);
}

// Joins the blocks of a stream. Null if any is compressed.
function storedText(packed) {
  const decoder = new TextDecoder();
  for (let [at, text] = [2, ""]; packed[at] <= 1; ) {
    const end = at + 5 + packed[at + 1] + 256 * packed[at + 2];
    text += decoder.decode(packed.subarray(at + 5, end), { stream: true });
    if (packed[at]) return text;
    at = end;
  }
  return null;
}

function withShapes(data) {
  const shapes = (layer) => shapesOf(layer, data.unitsPerDeg);
  for (const name in data.network) data.network[name] = shapes(data.network[name]);
  for (const flow of data.flows) flow.shapes = shapes(flow.shapes);
  for (const plan of data.plans) {
    plan.streets &&= shapes(plan.streets);
    for (const table of Object.values(plan).flat()) if (table?.shapes) table.shapes = shapes(table.shapes);
  }
  return data;
}

// For each feature its lines or rings, each as a flat list: latitude, longitude, latitude...
function shapesOf({ lines, corners, steps }, unitsPerDeg) {
  let [line, step, latitude, longitude] = [0, 0, 0, 0];
  return lines.map((count) => {
    const own = [];
    while (own.length < count) {
      const flat = [];
      for (let left = corners[line++]; left > 0; left--) {
        flat.push((latitude += steps[step++]) / unitsPerDeg, (longitude += steps[step++]) / unitsPerDeg);
      }
      own.push(flat);
    }
    return own;
  });
}
