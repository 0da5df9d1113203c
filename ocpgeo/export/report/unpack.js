"use strict";

// Reads the page's data, which is compressed JSON, and gives each layer its shapes back.
async function unpack(text) {
  const bytes = atob(text);
  const packed = new Uint8Array(bytes.length);
  for (let i = 0; i < bytes.length; i++) packed[i] = bytes.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const data = await new Response(stream).json();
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
