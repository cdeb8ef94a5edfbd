// The portfolio tree. Only the rows in sight are drawn, so its size does not matter.

import { book, isBreach, tightestLimit } from "./book.js";
import { byId, h, redraw } from "./dom.js";
import { clock, counted, day, joined } from "./format.js";
import { FIRM, above, fullName, parentOf, shortName } from "./paths.js";
import { place } from "./place.js";
import { amount, change, limitUse } from "./widgets.js";

const ROW_PX = 34;
const SPARE_ROWS = 6;
const OPEN_ROWS_MAX = 60; // at first, as many levels are open as keep within this

const UNITS = ["", "thousands", "millions", "billions"];
const SHOWN_BELOW = 1e8; // larger figures would leave no room for the names

const view = byId("tree");
const finder = byId("find");
const sheet = view.appendChild(h("div", { role: "none" }));
const opened = new Map(); // by path, where the user has chosen
let rows = [];
let revealed = null;
let thousands = 0; // how many times the figures are divided by 1,000

export function showTree() {
  const chosen = place.portfolio;
  const hasMoved = chosen !== revealed && book.nodes.has(chosen);
  if (hasMoved) for (const path of above((revealed = chosen))) opened.set(path, true);
  rows = finder.value.trim() ? matchingRows(finder.value.trim().toLowerCase()) : nestedRows();
  const largest = Math.max(0, ...book.childrenOf().map((root) => book.nodes.get(root).total));
  while (largest / 1_000 ** thousands >= SHOWN_BELOW && UNITS[thousands + 1]) thousands += 1;
  redraw(byId("unit"), UNITS[thousands] && `, in ${UNITS[thousands]}`);
  sheet.style.height = `${rows.length * ROW_PX}px`;
  if (hasMoved) scrollToRow(rows.findIndex((row) => row.path === chosen));
  drawRows();
  redraw(byId("tree-note"), footnote());
}

function nestedRows() {
  const levelsOpen = levelsThatFit();
  const under = (parent, level) =>
    book.childrenOf(parent).flatMap((path) => {
      const hasChildren = book.childrenOf(path).length > 0;
      const isOpen = hasChildren ? (opened.get(path) ?? level <= levelsOpen) : null;
      const name = parent ? shortName(path) : fullName(path);
      return [{ path, name, level, isOpen }, ...(isOpen ? under(path, level + 1) : [])];
    });
  return under(null, 1);
}

function levelsThatFit() {
  let [levels, count] = [0, 0];
  for (let level = book.childrenOf(); level.length; levels++) {
    level = level.flatMap((path) => book.childrenOf(path));
    if ((count += level.length) > OPEN_ROWS_MAX) return Math.max(1, levels);
  }
  return levels;
}

function matchingRows(text) {
  const under = (parent) => book.childrenOf(parent).flatMap((path) => [path, ...under(path)]);
  return under(null)
    .map((path) => ({ path, name: fullName(path), level: 1, isOpen: null }))
    .filter(({ name }) => name.toLowerCase().includes(text));
}

function drawRows() {
  const first = Math.max(0, Math.floor(view.scrollTop / ROW_PX) - SPARE_ROWS);
  const inSight = rows.slice(first, first + rowsPerPage() + 2 * SPARE_ROWS);
  const breaches = book.limitsWithin(FIRM).filter(isBreach);
  const overBreach = new Set(breaches.flatMap((use) => above(use.limit.portfolio)));
  sheet.style.paddingTop = `${first * ROW_PX}px`;
  redraw(
    sheet,
    inSight.map((row) => drawRow(row, overBreach.has(row.path))),
  );
  view.ariaActiveDescendantElement = sheet.querySelector("[aria-selected=true]");
}

function drawRow({ path, name, level, isOpen }, isOverBreach) {
  const node = book.nodes.get(path);
  const limit = tightestLimit(node);
  const isChosen = path === place.portfolio;
  const row = h(
    "div.row",
    { role: "treeitem", ariaLevel: level, ariaExpanded: isOpen, ariaSelected: isChosen },
    h(
      "span.name",
      h("span.twisty"),
      h("bdi", { title: fullName(path) }, name),
      isOverBreach && !isOpen && h("span.dot", { role: "img", title: "A breach further down" }),
      node.gaps && h("span.gap", { role: "img", title: `Incomplete: ${node.gaps}` }),
    ),
    amount(node.total, 1_000 ** thousands),
    change(book.changeOf(node), 1_000 ** thousands),
    limit ? limitUse(limit) : h("span"),
  );
  row.dataset.path = path;
  row.style.setProperty("--level", level - 1);
  row.style.height = `${ROW_PX}px`;
  return row;
}

function footnote() {
  const { close, since } = book.baseline ?? {};
  return joined(
    finder.value.trim() && counted(rows.length, "match", "matches"),
    "Stand-alone capital",
    close && `change since the close of ${day(close.as_of)}`,
    since && `change since ${clock(since)}`,
  );
}

const rowsPerPage = () => Math.ceil(view.clientHeight / ROW_PX);

function scrollToRow(index) {
  const top = index * ROW_PX;
  view.scrollTop = Math.min(top, Math.max(view.scrollTop, top + ROW_PX - view.clientHeight));
}

function choose(index) {
  const row = rows[Math.max(0, Math.min(index, rows.length - 1))];
  if (row) place.go({ portfolio: row.path });
}

function setOpen(path, isOpen) {
  opened.set(path, isOpen);
  showTree();
}

function onKey(event) {
  const at = rows.findIndex((row) => row.path === place.portfolio);
  const { path, isOpen, level } = rows[at] ?? {};
  const step = {
    ArrowDown: () => choose(at + 1),
    ArrowUp: () => choose(at - 1),
    PageDown: () => choose(at + rowsPerPage()),
    PageUp: () => choose(at - rowsPerPage()),
    Home: () => choose(0),
    End: () => choose(Infinity),
    ArrowRight: () => (isOpen ? choose(at + 1) : isOpen === false && setOpen(path, true)),
    ArrowLeft: () =>
      isOpen ? setOpen(path, false) : level > 1 && place.go({ portfolio: parentOf(path) }),
  }[event.key];
  if (!step || event.altKey || event.metaKey) return;
  event.preventDefault();
  step();
}

// On the press, since a row may be drawn anew before the release.
view.onmousedown = ({ target }) => {
  const row = target.closest(".row");
  if (!row) return;
  const { path } = row.dataset;
  if (target.matches(".twisty") && row.ariaExpanded) setOpen(path, row.ariaExpanded !== "true");
  else place.go({ portfolio: path });
  view.focus();
};
view.onkeydown = onKey;
view.onscroll = drawRows;
new ResizeObserver(drawRows).observe(view);

finder.oninput = () => {
  view.scrollTop = 0;
  if (!finder.value) revealed = null;
  showTree();
};
finder.onkeydown = (event) => {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  event.preventDefault();
  choose(0);
  view.focus();
};
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  finder.select();
  finder.focus();
});
