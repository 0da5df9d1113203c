"use strict";

// The chart of what each cost buys: a share that is seen, or a limit on the pockets.
class Curve {
  constructor(svg, colours, onPick) {
    Object.assign(this, { svg, colours, left: 64, right: 940, top: 12, bottom: 190 });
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
    const valueOf = (one) => (plan.widths ? one.widthM : one.share);
    const highest = plan.widths ? 1.15 * Math.max(...plan.widths.map(valueOf)) : 1;
    const x = (cost) => left + ((right - left) * cost) / this.most;
    const y = (value) => bottom - ((bottom - top) * value) / highest;
    const at = (one) => ({ cx: x(one.cost), cy: y(valueOf(one)) });
    this.svg.replaceChildren();
    for (const value of plan.widths ? ticks(highest) : [0, 0.25, 0.5, 0.75, 1]) {
      this.add("line", { x1: left, x2: right, y1: y(value), y2: y(value), stroke: colours.building });
      this.add("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, plan.widths ? `${value.toLocaleString("en")} m` : `${100 * value}%`);
    }
    for (const cost of ticks(this.most)) {
      this.add("text", { x: x(cost), y: bottom + 18, "text-anchor": "middle" }, number(cost));
    }
    const title = `Cost to build${plan.currency && ` in ${plan.currency}`}, against ${plan.widths ? `the furthest that one may get ${plan.missed}` : `the share of ${plan.measure ?? "the street"} ${plan.journeysAre ?? "covered"}`}`;
    this.add("text", { x: (left + right) / 2, y: bottom + 37, "text-anchor": "middle" }, title);
    this.svg.setAttribute("aria-label", title);
    const stride = Math.ceil(plan.steps.length / 2000);
    const line = plan.widths ? plan.frontier : [...plan.steps.filter((_, i) => i % stride === 0), plan.steps.at(-1)];
    const points = line.map((one) => `${x(one.cost)},${y(valueOf(one))}`).join(" ");
    this.add("polyline", { points, fill: "none", stroke: colours.new, "stroke-width": 2.5 });
    this.add("line", { x1: x(shown.cost), x2: x(shown.cost), y1: top, y2: bottom, stroke: colours.ink, "stroke-dasharray": "4 3" });
    for (const one of plan.widths ?? plan.frontier) {
      const fill = one.holds === false ? "#fff" : one.point ? colours.installed : colours.new;
      this.add("circle", { ...at(one), r: 5.5, fill, stroke: colours.ink, "data-cost": one.cost });
      const isAtTheEnd = x(one.cost) > right - 60;
      const beside = { x: x(one.cost) + (isAtTheEnd ? -8 : 8), y: y(valueOf(one)) - 10, "text-anchor": isAtTheEnd ? "end" : "start" };
      if (one.label) this.add("text", { ...beside, "pointer-events": "none" }, one.label);
    }
    if (valueOf(shown) !== undefined) this.add("circle", { ...at(shown), r: 9, fill: "none", stroke: colours.ink, "stroke-width": 2, "pointer-events": "none" });
  }
}

// Round values from zero up to `most`: at least five of them.
function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = power * [5, 2, 1].find((multiple) => multiple * power <= most / 4 + 1e-9);
  return Array.from({ length: Math.floor(most / step + 1e-9) + 1 }, (_, n) => n * step);
}
