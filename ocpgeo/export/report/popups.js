"use strict";

// What a pop-up says of each thing on the map.

function factTable(facts) {
  const table = document.createElement("table");
  fillRows(table.createTBody(), facts.filter(([, value]) => value || value === 0));
  return table;
}

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

// What a camera alone sees, and why it is there, hold only among all of the plan's cameras.
function cameraFacts(camera, plan, shown, mounts) {
  const site = shown.siteOf.get(camera.site_id);
  const known = (value) => (value === undefined || value === null ? null : metres(value));
  const names = (camera.masks ?? []).map((one) => one.name);
  return factTable([
    ["Camera", `${camera.camera_id} (${camera.existing ? "installed" : camera.kept ? "new, kept as given" : "new"})`],
    ["Where", site?.label],
    ["Why", shown.whole && camera.reason],
    ["Cost", !camera.existing && money(camera.cost, plan)],
    ["Site", site && `${site.site_id}${site.mount ? `, ${mounts[site.mount] ?? site.mount}` : ""}${site.cost ? `, ${money(site.cost, plan)}` : ""}`],
    ["Phase", camera.phase || null],
    ["Type", `${camera.type}, ${Math.round(camera.hfov_deg)}° wide${camera.focal_mm ? `, ${camera.focal_mm} mm` : ""}`],
    ["Faces", camera.hfov_deg >= 360 ? "all round" : `${COMPASS[Math.round(camera.bearing_deg / 45) % 8]} (${camera.bearing_deg}°), ${Math.abs(camera.tilt_deg)}° ${camera.tilt_deg < 0 ? "up" : "down"}`],
    ["Height", `${camera.height_m} m`],
    ["Range", `${metres(camera.range_m)}${camera.night_range_m ? `, and ${metres(Math.min(camera.night_range_m, camera.range_m))} at night` : ""}`],
    ["Street seen", known(camera.seen_m)],
    ["To mask", names.slice(0, 4).join(", ") + (names.length > 4 ? ` and ${names.length - 4} more` : "")],
  ]);
}

function siteFacts(site, plan, shown, mounts) {
  const cameras = shown.cameras.filter((camera) => camera.site_id === site.site_id);
  return factTable([
    ["Site", site.site_id],
    ["Where", site.label],
    ["Why", shown.whole && site.reason],
    ["Mount", mounts[site.mount] ?? site.mount],
    ["Cameras", cameras.map((camera) => camera.camera_id).join(", ")],
    ["Cost", siteCost(cameras, plan)],
  ]);
}

function siteCost(cameras, plan) {
  const fresh = cameras.filter((camera) => !camera.existing);
  return fresh.every((camera) => camera.charge) ? money(sum(fresh, (camera) => sum(camera.charge, Number)), plan) : "";
}

function streetFacts(name, plan, shown) {
  const length = (stretches) => sum(stretches.filter((one) => one.name === name), (one) => one.length_m);
  const whole = length([...rowsOf(plan.phases), ...rowsOf(plan.blind)]);
  const blind = length([...shown.blind, ...shown.unbuilt]);
  return factTable([["Street", name], ["Seen", `${metres(Math.max(whole - blind, 0))} of ${metres(whole)}`]]);
}
