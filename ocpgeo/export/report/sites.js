"use strict";

// Fills the table of the sites, in the order of building. A city's is too long to hold ready.
function listSites(body, plan, shown, mounts, onPick) {
  const inOrder = [...shown.cameras].sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
  const rows = [...grouped(inOrder, (camera) => camera.site_id)].map(([id, cameras]) => {
    const site = shown.siteOf.get(id);
    const fresh = cameras.filter((camera) => !camera.existing);
    const today = cameras.length - fresh.length;
    const link = element("button", id, "link");
    link.addEventListener("click", () => onPick(site));
    const where = element("div", site.label);
    if (shown.whole && site.reason) where.append(element("div", site.reason, "aside"));
    return [
      link,
      where,
      site.shapes[0].map((degrees) => degrees.toFixed(5)).join(", "),
      mounts[site.mount] ?? site.mount,
      [fresh.length || "", today ? `${today} installed` : ""].filter(Boolean).join(" + "),
      [...new Set(fresh.map((camera) => camera.phase))].join(", "),
      siteCost(cameras, plan),
    ];
  });
  fillRows(body, rows);
  byId("site-note").hidden = !shown.point || !(plan.hasCable || shown.recording_cost);
}
