// The pieces that show something.

import { h } from "./dom.js";
import { exact, percent, signed, whole, words } from "./format.js";

const ROWS_MAX = 200;

export const card = (title, aside, ...body) =>
  h("section.card", h("header", h("h2", title), aside), body);

export const note = (...text) => h("p.note", text);

export const errorNote = (failure) => h("p.error", { role: "alert" }, failure.message);

export const chip = (tone, text) => h(`span.chip.${tone}`, text);

export const verdict = (tone, headline, detail) =>
  h(`p.verdict.${tone}`, h("strong", headline), " ", h("span", detail));

export const amount = (value, unit = 1) =>
  h("span.figure", { title: exact(value) }, whole(value / unit));

/** More capital is the bad direction. */
export function change(value, unit = 1) {
  const direction = ["down", "flat", "up"][Math.sign(Math.round(value / unit)) + 1];
  return h(`span.figure.${direction}`, value === null ? "" : signed(value / unit));
}

export function bar(share, tone = "accent") {
  const level = h("i");
  level.style.width = `${Math.min(100, Math.abs(share) * 100 || 0).toFixed(1)}%`;
  return h(`span.bar.${tone}`, level);
}

const LIMIT_TONES = { ok: "good", warning: "warn", breach: "bad" };

export function limitUse({ utilisation, state }) {
  const word = words(state, "LIMIT_STATE_");
  const tone = LIMIT_TONES[word];
  const gauge = word === "breach" ? chip(tone, "Breach") : bar(utilisation, tone);
  return h(`span.use.${tone}`, gauge, h("span.figure", percent(utilisation)));
}

export const left = (title, cell) => ({ title, cell, align: "left" });
export const right = (title, cell) => ({ title, cell, align: "right" });

export function table(columns, rows, whenEmpty = "None.") {
  if (!rows.length) return h("p.empty", whenEmpty);
  const head = columns.map(({ title, align }) => h(`th.${align}`, { scope: "col" }, title));
  const line = (row) =>
    h(
      "tr",
      columns.map(({ cell, align }) => h(`td.${align}`, cell(row))),
    );
  return [
    h("table", h("thead", h("tr", head)), h("tbody", rows.slice(0, ROWS_MAX).map(line))),
    rows.length > ROWS_MAX && note(`The first ${ROWS_MAX} of ${whole(rows.length)}.`),
  ];
}
