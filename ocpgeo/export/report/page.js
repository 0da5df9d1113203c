"use strict";

// The address holds the plan and the choice, and everything on the page follows from it.
const SITES_LISTED_AT_ONCE = 500;
const switches = [...document.querySelectorAll("[data-layer]")];
let data, plans, planMap, curve, plan, shown;

function addressed() {
  const given = new URLSearchParams(location.hash.slice(1));
  const option = [...byId("plan").options].find((one) => one.dataset.name === given.get("plan"));
  return { index: Number(option?.value ?? document.body.dataset.lead), key: given.get("show") ?? "" };
}

function choose(index, key = "", isPassing = false) {
  const given = new URLSearchParams({ plan: plans[index].name, ...(key && { show: key }) });
  if (location.hash !== `#${given}`) history[isPassing ? "replaceState" : "pushState"](null, "", `#${given}`);
  follow();
}

function follow() {
  const [{ index, key }, before] = [addressed(), plan];
  plan = plans[index];
  shown = chosen(plan, key);
  byId("plan").value = index;
  for (const part of document.querySelectorAll("[data-plan], [data-shows]")) {
    const { plan: own = index, shows } = part.dataset;
    part.hidden = Number(own) !== index || (shows && (shows === "whole") !== Boolean(shown.whole));
  }
  if (!shown.whole) describePart(plan, shown, data.mounts);
  offerChoices();
  if (plan !== before) {
    byId("show-blind").checked = plan.showsBlind;
    byId("site-list").open = plan.sites.size <= SITES_LISTED_AT_ONCE;
    if (String(before?.bounds) !== String(plan.bounds)) planMap.fit(plan);
    planMap.credit(plan);
  }
  drawMap();
  curve.draw(plan, shown);
  fillSiteList();
}

function offerChoices() {
  const choices = choicesOf(plan);
  const bought = `${counted(shown.count, "camera")} for ${money(shown.cost, plan)}`;
  if (!choices.some((one) => one.key === shown.key)) choices.push({ key: shown.key, name: `For a budget: ${bought}` });
  byId("choice").replaceChildren(...choices.map(({ key, name }) => new Option(name, key, false, key === shown.key)));
  byId("choice-controls").hidden = byId("budget-section").hidden = !plan.mostCost;
  byId("budget").max = plan.mostCost;
  if (document.activeElement !== byId("budget")) byId("budget").value = shown.cost;
  byId("budget").setAttribute("aria-valuetext", bought);
  byId("budget-words").textContent =
    `A cost of ${total(shown.cost, plan)} buys ${counted(shown.count, "camera")} at ${counted(shown.sites, "site")} ` +
    `(${shown.title}), and ${outcomeOf(plan, shown)}.` +
    (plan.hasGuarantee && !shown.whole && !shown.point ? " No guarantee holds until the whole plan is built." : "");
}

function drawMap() {
  const { drawn, offered } = planMap.draw(plan, shown, new Set(switches.filter((one) => one.checked).map((one) => one.dataset.layer)));
  for (const one of switches) one.parentElement.hidden = !offered.has(one.dataset.layer);
  for (const key of document.querySelectorAll("[data-key]")) key.hidden = !drawn.has(key.dataset.key);
  byId("map").dataset.cameras = shown.cameras.length + shown.compared.length;
}

function fillSiteList() {
  if (!byId("site-list").open) return;
  listSites(byId("site-rows"), plan, shown, data.mounts, (site) => {
    byId("map").scrollIntoView({ block: "center" });
    planMap.showSite(site);
  });
}

function listen() {
  const index = () => addressed().index;
  let [waiting, isSliding] = [0, false];
  byId("budget").addEventListener("input", () => {
    cancelAnimationFrame(waiting);
    waiting = requestAnimationFrame(() => {
      choose(index(), keyForBudget(plan, Number(byId("budget").value)), isSliding);
      isSliding = true; // so that one step back undoes the whole slide
    });
  });
  byId("budget").addEventListener("blur", () => (isSliding = false));
  byId("plan").addEventListener("change", () => choose(byId("plan").value));
  byId("choice").addEventListener("change", () => choose(index(), byId("choice").value));
  for (const button of document.querySelectorAll(".back")) button.addEventListener("click", () => choose(index()));
  for (const link of document.querySelectorAll("header a[href^='#']")) {
    link.addEventListener("click", (event) => {
      event.preventDefault(); // which would drop the choice from the address
      document.querySelector(link.hash).scrollIntoView();
    });
  }
  addEventListener("hashchange", follow);
  byId("site-list").addEventListener("toggle", fillSiteList);
  for (const one of switches) one.addEventListener("change", drawMap);
  byId("fit").addEventListener("click", () => planMap.fit(plan));
  byId("next").addEventListener("click", () => planMap.step(1));
  byId("previous").addEventListener("click", () => planMap.step(-1));
  for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      document.body.classList.toggle("printing", printing);
      planMap.map.closePopup();
      planMap.fit(plan);
      byId("site-list").open ||= printing;
      fillSiteList();
    });
  }
}

function start(unpacked) {
  data = unpacked;
  plans = data.plans.map(prepare);
  document.body.classList.add("live");
  planMap = new PlanMap(byId("map"), data);
  curve = new Curve(byId("curve"), data.colours, (budget) => choose(addressed().index, keyForBudget(plan, budget)));
  new Finder(planMap);
  follow();
  listen();
}

const ready = unpack(byId("data").textContent, start);
