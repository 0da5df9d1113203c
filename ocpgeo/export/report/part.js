"use strict";

// Writes the first screen, the bill and the blind street of a choice that is not a whole plan.
function describePart(plan, shown, mounts) {
  const say = (id, ...sentences) => byId(id).replaceChildren(...sentences.filter(Boolean).map((text, i) => element("p", text, i ? "" : "first")));
  const today = shown.cameras.filter((camera) => camera.existing).length;
  const homes = shown.homes_in_view;
  byId("part-title").textContent = `Plan ${plan.name}: ${shown.title}`;
  say(
    "part-bought",
    shown.count ? `Install ${counted(shown.count, "camera")} at ${counted(shown.sites, "site")}.` : "No new camera is bought.",
    today && shown.count && `They join the ${counted(today, "camera")} installed today.`,
    homes === 0 ? "No known home is in view." : homes && `The walls of ${counted(homes, "home")} are in view.`,
  );
  const outcome = outcomeOf(plan, shown);
  say(
    "part-achieved",
    plan.hasGuarantee && !shown.point && "No guarantee holds until the whole plan is built.",
    `${outcome[0].toUpperCase()}${outcome.slice(1)}.`,
    shown.point && shown.outcome && byId("part").dataset.limits,
    ...(shown.told ?? []),
  );
  const isRun = plan.years && shown.life_cost > shown.cost + 0.005;
  say(
    "part-costs",
    `It costs ${total(shown.cost, plan)} to build.`,
    isRun && shown.yearly_cost && `Running it costs ${money(shown.yearly_cost, plan)} a year.`,
    isRun && `Building it and running it for ${counted(plan.years, "year")} cost ${total(shown.life_cost, plan)}.`,
  );
  fillRows(byId("part-bill"), billOf(plan, shown, mounts));
  fillRows(byId("part-blind"), blindOf(shown));
  byId("part-blind-table").hidden = !plan.showsBlind || !byId("part-blind").childElementCount;
}

function outcomeOf(plan, shown) {
  if (shown.outcome) return shown.outcome;
  return plan.journeysAre
    ? `an estimated ${Math.floor(100 * shown.share + 0.001)}% of ${plan.measure} are ${plan.journeysAre}`
    : `${share(shown.share)} of ${plan.measure ?? "the street"} is covered`;
}

function billOf(plan, shown, mounts) {
  const bought = shown.cameras.filter((camera) => !camera.existing && camera.charge);
  const sites = [...new Set(bought.map((camera) => camera.site_id))].map((id) => shown.siteOf.get(id));
  const standing = new Set(shown.cameras.filter((camera) => camera.existing).map((camera) => camera.site_id));
  const items = [
    ...bought.map((camera) => [`Camera: ${camera.type}`, camera.cost]),
    ...sites.filter((site) => site.cost || !standing.has(site.site_id)).map((site) => [`Site: ${mounts[site.mount] ?? site.mount}`, site.cost]),
  ];
  const rows = [...grouped(items, JSON.stringify).values()].map(([[item, each], ...more]) => [item, number(more.length + 1), money(each, plan), money((more.length + 1) * each, plan)]);
  const recording = shown.recording_cost ?? sum(bought, (camera) => camera.charge[3]);
  const rest = shown.cost - recording - sum(items, ([, each]) => each);
  const more = [["Storage and switch ports", recording], [bought.length ? "Cable" : "Cameras, sites and any cable", rest]];
  for (const [item, cost] of more) if (cost > 0.005) rows.push([item, "", "", money(cost, plan)]);
  return [...rows, ["Total to build", "", "", total(shown.cost, plan)]];
}

// What the whole plan leaves blind has the reason that it has there.
function blindReason(shown, stretch) {
  if (stretch.order) return "its camera is not built yet";
  return shown.whole || shown.point ? (stretch.reason ?? "not recorded") : `even in the whole plan: ${stretch.reason}`;
}

function blindOf(shown) {
  const groups = grouped([...shown.unbuilt, ...shown.blind], (stretch) => blindReason(shown, stretch));
  const lengths = [...groups].map(([why, own]) => [why, sum(own, (stretch) => stretch.length_m)]);
  return lengths.sort((a, b) => b[1] - a[1]).map(([why, length]) => [why, metres(length)]);
}
