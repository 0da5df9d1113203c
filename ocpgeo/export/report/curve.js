"use strict";

// The chart of share seen against cost.
class Curve {
  constructor(svg, colours, onPick) {
    Object.assign(this, { svg, colours, left: 56, right: 940, top: 12, bottom: 190 });
    svg.addEventListener("click", (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      const cost = event.target.dataset.cost ?? ((at.x - this.left) / (this.right - this.left)) * this.most;
      onPick(Math.min(Math.max(Number(cost), 0), this.most));
    });
  }

  add(tag, attributes, text = "") {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    this.svg.append(element);
  }

  draw(plan, shown) {
    const { colours, left, right, top, bottom } = this;
    this.most = plan.mostCost || 1;
    const x = (cost) => left + ((right - left) * cost) / this.most;
    const y = (share) => bottom - (bottom - top) * share;
    this.svg.replaceChildren();
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      this.add("line", { x1: left, x2: right, y1: y(share), y2: y(share), stroke: colours.building });
      this.add("text", { x: left - 8, y: y(share) + 4, "text-anchor": "end" }, `${100 * share}%`);
    }
    const power = 10 ** Math.floor(Math.log10(this.most / 4));
    const step = power * [5, 2, 1].find((multiple) => multiple * power <= this.most / 4 + 1e-9);
    for (let cost = 0; cost <= this.most; cost += step) {
      this.add("text", { x: x(cost), y: bottom + 18, "text-anchor": "middle" }, cost.toLocaleString("en"));
    }
    this.add("text", { x: (left + right) / 2, y: bottom + 37, "text-anchor": "middle" }, `Total cost, against the share of ${plan.measure ?? "the street"} covered`);
    const stride = Math.ceil(plan.steps.length / 2000);
    const steps = [...plan.steps.filter((_, i) => i % stride === 0), plan.steps.at(-1)];
    const points = steps.map((one) => `${x(one.cost)},${y(one.share)}`).join(" ");
    this.add("polyline", { points, fill: "none", stroke: colours.new, "stroke-width": 2.5 });
    this.add("line", { x1: x(shown.cost), x2: x(shown.cost), y1: top, y2: bottom, stroke: colours.ink, "stroke-dasharray": "4 3" });
    for (const one of plan.frontier) {
      this.add("circle", { cx: x(one.cost), cy: y(one.share), r: 5.5, fill: colours.installed, stroke: colours.ink, "data-cost": one.cost });
    }
    this.add("circle", { cx: x(shown.cost), cy: y(shown.share), r: 9, fill: "none", stroke: colours.ink, "stroke-width": 2, "pointer-events": "none" });
  }
}
