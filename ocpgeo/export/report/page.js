"use strict";

const byId = (id) => document.getElementById(id);
const LAYERS = ["cameras", "views", "blind", "unseen", "flows", "buildings", "trees", "cables", "names"];
const SITES_LISTED_AT_ONCE = 500;
const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });

function rowsOf(table) {
  const names = Object.keys(table ?? {});
  return (table?.shapes ?? []).map((_, i) => {
    const row = {};
    for (const name of names) row[name] = table[name][i];
    return row;
  });
}

function withViews(cameras, views) {
  return rowsOf({ ...cameras, view: views.shapes });
}

// Adds the running totals of building the cameras one by one.
function prepare(given) {
  const sites = new Map(rowsOf(given.sites).map((site) => [site.site_id, site]));
  const cameras = withViews(given.cameras, given.views);
  const adds = (camera) => (given.measure ? camera.adds_share : camera.adds_m / given.streetM);
  const today = cameras.filter((camera) => camera.existing).reduce((sum, camera) => sum + adds(camera), 0);
  const steps = [{ order: 0, cost: 0, share: today, sites: 0, cameras: 0 }];
  const built = new Set();
  for (const camera of cameras.filter((one) => !one.existing).sort((a, b) => a.order - b.order)) {
    const last = steps.at(-1);
    const cost = last.cost + camera.charge;
    built.add(camera.site_id);
    steps.push({ order: camera.order, cost, share: last.share + adds(camera), sites: built.size, cameras: steps.length });
  }
  const mostCost = Math.max(steps.at(-1).cost, ...given.frontier.map((point) => point.cost));
  const widths = given.ownWidth && widthsOf(given.frontier, { ...steps.at(-1), ...given.ownWidth });
  return { ...given, sites, cameras, steps, widths, mostCost };
}

// The plans that limit the pockets, from the cheapest. The plan itself stands for a point of its cost.
function widthsOf(frontier, whole) {
  const others = frontier.filter((point) => Math.abs(point.cost - whole.cost) > 0.005);
  return [...others, whole].sort((a, b) => a.cost - b.cost);
}

// The best known plan for a budget: a first part of the plan, or a plan of the frontier. A first
// part keeps no limit, so among widths only whole plans are offered.
function planFor(plan, budget) {
  const affordable = (one) => one.cost <= budget * (1 + 1e-9);
  const step = plan.widths ? plan.steps.at(-1) : plan.steps.findLast(affordable);
  const point = plan.widths ? (plan.widths.findLast(affordable) ?? plan.widths[0]) : plan.frontier.findLast(affordable);
  const compared = rowsOf(plan.installed);
  if (plan.widths ? point.point : point && point.share > step.share + 1e-4) {
    const own = (row) => row.point === point.point;
    const cameras = withViews(plan.frontier_cameras, plan.frontier_views).filter(own);
    return { ...point, count: point.cameras, cameras, blind: rowsOf(plan.frontier_blind).filter(own), unbuilt: [] };
  }
  return {
    ...step,
    ...plan.ownWidth,
    count: step.cameras,
    whole: step === plan.steps.at(-1),
    cameras: [...compared, ...plan.cameras.filter((camera) => camera.order <= step.order)],
    blind: rowsOf(plan.blind),
    unbuilt: plan.phases.shapes.filter((_, i) => plan.phases.order[i] > step.order),
  };
}

function describe(plan, shown) {
  const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
  const which = shown.whole ? "the whole plan" : shown.point ? `a plan made for this ${plan.widths ? "limit" : "budget"}` : "the first part of the plan";
  const covered = plan.journeysAre
    ? `an estimated ${Math.floor(100 * shown.share + 0.001)}% of ${plan.measure} are ${plan.journeysAre}`
    : `${Math.floor(1000 * shown.share + 0.01) / 10}% of ${plan.measure ?? "the street"} is covered`;
  return (
    `A cost of ${`${number(shown.cost)} ${plan.currency}`.trim()} buys ${counted(shown.count, "camera")} at ${counted(shown.sites, "site")} ` +
    `(${which}), and ${shown.outcome ?? covered}.` +
    (plan.hasGuarantee && !shown.whole && !shown.point ? " No guarantee holds until the whole plan is built." : "") +
    plan.costNote
  );
}

let data, plans, planMap, curve, plan;

function show(budget = Number(byId("budget").value)) {
  const shown = planFor(plan, budget);
  const wanted = Object.fromEntries(LAYERS.map((name) => [name, byId(`show-${name}`).checked]));
  planMap.draw(plan, shown, wanted);
  const keys = { streets: plan.showsBlind || wanted.blind, unseen: wanted.unseen && shown.whole, flows: wanted.flows && plan.onMap };
  for (const key of document.querySelectorAll("[data-key]")) key.hidden = !keys[key.dataset.key];
  byId("other-plan").hidden = Boolean(shown.whole);
  byId("other-plan").textContent =
    `The map shows another choice than the plan above. ${describe(plan, shown)}` +
    (plan.routes.length ? " The routes that get through are drawn only for the whole plan." : "");
  curve.draw(plan, shown);
  byId("budget-words").textContent = describe(plan, shown);
  byId("map").dataset.cameras = shown.cameras.length;
}

function choosePlan() {
  const [before, chosen] = [plan, byId("plan").value];
  plan = plans[chosen];
  for (const part of document.querySelectorAll("[data-plan]")) part.hidden = part.dataset.plan !== chosen;
  byId("show-blind").checked = plan.showsBlind;
  byId("show-cables").parentElement.hidden = !plan.cables;
  byId("show-unseen").parentElement.hidden = !plan.routes.length;
  byId("show-flows").parentElement.hidden = !(plan.onMap && data.flows.length);
  byId("density-key").hidden = !plan.density;
  byId("budget-section").hidden = !plan.mostCost;
  Object.assign(byId("budget"), { max: plan.mostCost, value: plan.steps.at(-1).cost });
  if (String(before?.bounds) !== String(plan.bounds)) planMap.fit(plan);
  planMap.credit(plan);
  show(plan.steps.at(-1).cost);
  byId("site-list").open = plan.sites.size <= SITES_LISTED_AT_ONCE;
  fillSiteList();
}

function fillSiteList() {
  if (byId("site-list").open) listSites(byId("site-rows"), plan, data.mounts);
}

let waiting = 0;
byId("budget").addEventListener("input", () => {
  cancelAnimationFrame(waiting);
  waiting = requestAnimationFrame(() => show());
});
byId("plan").addEventListener("change", choosePlan);
byId("site-list").addEventListener("toggle", fillSiteList);
for (const name of LAYERS) byId(`show-${name}`).addEventListener("change", () => show());
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", printing);
    planMap.fit(plan);
    byId("site-list").open ||= printing;
    fillSiteList();
  });
}

async function start() {
  data = await unpack(byId("data").textContent);
  plans = data.plans.map(prepare);
  planMap = new PlanMap(byId("map"), data);
  curve = new Curve(byId("curve"), data.colours, (budget) => {
    byId("budget").value = budget;
    show(budget);
  });
  byId("plan").value = data.lead;
  choosePlan();
}

const ready = start();
