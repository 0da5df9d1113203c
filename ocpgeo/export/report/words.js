"use strict";

// Amounts as the rest of the report writes them. Names reach the page only as text, never as markup.
const byId = (id) => document.getElementById(id);
const number = (value) => (value + 1e-5).toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 }).replace(/\.00$/, "");
const money = (value, plan) => `${number(value)} ${plan.currency}`.trim();
const total = (value, plan) => money(value, plan) + plan.totalMark;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const share = (fraction) => `${Math.floor(1000 * fraction + 0.01) / 10}%`;
const sum = (rows, valueOf) => rows.reduce((soFar, row) => soFar + valueOf(row), 0);
const metres = (value) =>
  value >= 2000 ? `${(value / 1000).toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 })} km` : `${number(Math.round(value))} m`;

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function fillRows(body, rows) {
  body.replaceChildren();
  for (const cells of rows) {
    const row = document.createElement("tr");
    for (const cell of cells) row.insertCell().append(cell);
    body.append(row);
  }
}

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

function rowsOf(table) {
  const names = Object.keys(table ?? {});
  return (table?.shapes ?? []).map((_, i) => {
    const row = {};
    for (const name of names) row[name] = table[name][i];
    return row;
  });
}
