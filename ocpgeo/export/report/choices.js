"use strict";

// What can be chosen of a plan: the whole, a first part of it, or a plan of its frontier.

function withViews(cameras, views) {
  return rowsOf({ ...cameras, view: views.shapes });
}

// Adds the running totals of building the cameras one by one.
function prepare(given) {
  const sites = new Map(rowsOf(given.sites).map((site) => [site.site_id, site]));
  const cameras = withViews(given.cameras, given.views);
  const masked = rowsOf(given.masked);
  const masksOf = new Map(given.masksOf?.cameras.map((id, i) => [id, given.masksOf.masked[i].map((k) => masked[k])]));
  for (const camera of cameras) camera.masks = masksOf.get(camera.camera_id) ?? [];
  const adds = (camera) => (given.measure ? camera.adds_share : camera.adds_m / given.streetM);
  const today = sum(cameras.filter((camera) => camera.existing), adds);
  const steps = [{ order: 0, cost: 0, share: today, sites: 0, count: 0, yearly_cost: 0, life_cost: 0 }];
  const built = new Set();
  for (const camera of cameras.filter((one) => !one.existing).sort((a, b) => a.order - b.order)) {
    const last = steps.at(-1);
    built.add(camera.site_id);
    steps.push({
      order: camera.order,
      phase: camera.phase,
      cost: last.cost + sum(camera.charge, Number),
      yearly_cost: last.yearly_cost + (camera.yearly ?? 0),
      life_cost: last.life_cost + (camera.life ?? 0),
      share: last.share + adds(camera),
      sites: built.size,
      count: steps.length,
    });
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

// Each choice has a key, which is its part of the page's address. That of the whole plan is empty.
function choicesOf(plan) {
  const whole = plan.steps.at(-1);
  const named = (name, one, count) => `${name}: ${counted(count, "camera")} for ${money(one.cost, plan)}`;
  const phases = plan.phaseTotals.slice(0, -1).map((row) => ({ key: `phase-${row.phase}`, name: named(phaseName(row.phase), row, row.cameras) }));
  const points = (plan.widths ?? plan.frontier).filter((one) => one.point && one.cameras);
  return [
    { key: "", name: named("The whole plan", whole, whole.count) },
    ...phases,
    ...points.map((one) => ({ key: `point-${one.point}`, name: named(one.label ? `Another plan, for ${one.label}` : "Another plan", one, one.cameras) })),
  ];
}

function phaseName(phase) {
  return phase === 1 ? "Phase 1 only" : `Up to phase ${phase}`;
}

// The key of the best that a budget buys. A first part keeps no limit, so among widths none is offered.
function keyForBudget(plan, budget) {
  const affordable = (one) => one.cost <= budget * (1 + 1e-9) + 1e-6;
  const step = plan.steps.findLast(affordable);
  const point = plan.widths ? (plan.widths.findLast(affordable) ?? plan.widths[0]) : plan.frontier.findLast(affordable);
  if (point?.point && (plan.widths || point.share > step.share + 1e-4)) return `point-${point.point}`;
  if (plan.widths || step === plan.steps.at(-1)) return "";
  return step.phase && step.phase !== plan.steps[step.count + 1].phase ? `phase-${step.phase}` : `first-${step.count}`;
}

// All that is shown of a choice. A key that names nothing gives the whole plan.
function chosen(plan, key) {
  const [, kind, which] = /^(point|phase|first)-(\d+)$/.exec(key) ?? [];
  const point = kind === "point" && plan.frontier.find((one) => one.point === Number(which));
  if (point) return ofFrontier(plan, point);
  const [whole, steps] = [plan.steps.at(-1), plan.steps];
  const step = (kind === "first" ? steps[Number(which)] : kind === "phase" && steps.findLast((one) => one.phase === Number(which))) || whole;
  const cameras = plan.cameras.filter((camera) => camera.order <= step.order);
  const masked = [...new Set(cameras.flatMap((camera) => camera.masks))];
  return {
    ...step,
    ...(step === whole && plan.ownWidth),
    key: step === whole ? "" : key,
    whole: step === whole,
    title: step === whole ? "the whole plan" : kind === "phase" ? phaseName(step.phase).toLowerCase() : `its first ${counted(step.count, "camera")}`,
    cameras,
    compared: rowsOf(plan.installed),
    siteOf: plan.sites,
    masked,
    homes_in_view: plan.countsHomes ? masked.filter((one) => one.kind === "home").length : null,
    blind: rowsOf(plan.blind),
    unbuilt: rowsOf(plan.phases).filter((stretch) => stretch.order > step.order),
  };
}

function ofFrontier(plan, point) {
  const own = (row) => row.point === point.point;
  const cameras = withViews(plan.frontier_cameras, plan.frontier_views).filter(own);
  const [siteOf, paid] = [new Map(), new Set()];
  for (const camera of cameras) {
    const { site_id, shapes, label = "", mount = "", site_cost: cost } = camera;
    const due = paid.has(site_id) ? 0 : cost;
    // A plan of an earlier release does not say what its frontier's sites cost.
    if (!camera.existing && cost !== undefined) camera.charge = [camera.cost, due, 0, 0];
    if (!camera.existing) paid.add(site_id);
    siteOf.set(site_id, { site_id, shapes, label, mount, cost });
  }
  const title = point.label ? `another plan, made for a limit of ${point.label}` : "another plan, made for this cost alone";
  const blind = rowsOf(plan.frontier_blind).filter(own);
  return { ...point, key: `point-${point.point}`, title, count: point.cameras, cameras, compared: [], siteOf, masked: [], blind, unbuilt: [] };
}
