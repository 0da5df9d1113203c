"use strict";

const MOST_SUGGESTIONS = 3000;

// Looks up a street, a site or a camera by any part of its name.
class Finder {
  constructor(planMap) {
    this.planMap = planMap;
    byId("find-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.find(byId("find").value);
    });
    byId("find").addEventListener("focus", () => this.suggest());
    byId("find").addEventListener("input", (event) => event.inputType === "insertReplacementText" && this.find(event.target.value));
  }

  entries() {
    const { planMap } = this;
    return [
      ...[...grouped(planMap.named, (street) => street.name)].map(([name, own]) => [name, () => planMap.showStreet(name, own)]),
      ...planMap.sites.map((site) => [`${site.site_id}: ${site.label}`, () => planMap.showSite(site)]),
      ...planMap.shown.cameras.map((camera) => [camera.camera_id, () => planMap.showSite(planMap.shown.siteOf.get(camera.site_id))]),
    ];
  }

  suggest() {
    const names = this.entries().slice(0, MOST_SUGGESTIONS);
    byId("findable").replaceChildren(...names.map(([name]) => new Option(name)));
  }

  find(text) {
    const plain = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
    const [wanted, entries] = [plain(text), this.entries()];
    const found = wanted && (entries.find(([name]) => plain(name) === wanted) ?? entries.find(([name]) => plain(name).includes(wanted)));
    byId("found").textContent = found || !wanted ? "" : `No street or site here is called "${text}".`;
    if (found) found[1]();
  }
}
