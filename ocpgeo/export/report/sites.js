"use strict";

// Fills the table of a plan's sites, in the order of building. A city's is too long to hold ready.
function listSites(body, plan, mounts) {
  const carried = new Map();
  for (const camera of [...plan.cameras].sort((a, b) => a.order - b.order)) {
    carried.set(camera.site_id, [...(carried.get(camera.site_id) ?? []), camera]);
  }
  const rows = [...carried].map(([id, cameras]) => {
    const site = plan.sites.get(id);
    const fresh = cameras.filter((camera) => !camera.existing);
    const today = cameras.length - fresh.length;
    const row = document.createElement("tr");
    for (const text of [
      id,
      site.label,
      site.shapes[0].map((degrees) => degrees.toFixed(5)).join(", "),
      mounts[site.mount] ?? site.mount,
      [fresh.length || "", today ? `${today} installed` : ""].filter(Boolean).join(" + "),
      [...new Set(fresh.map((camera) => camera.phase))].join(", "),
      number(fresh.reduce((sum, camera) => sum + camera.charge, 0)),
    ]) {
      row.insertCell().textContent = text;
    }
    return row;
  });
  body.replaceChildren();
  for (const row of rows) body.append(row);
}
