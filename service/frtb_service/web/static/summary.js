// The chosen portfolio's name and headline figures.

import { book, tightestLimit } from "./book.js";
import { byId, h, redraw } from "./dom.js";
import { clock, counted, day, joined, limitOn, signedPercent, whole } from "./format.js";
import { FIRM, fullName } from "./paths.js";
import { place } from "./place.js";
import { amount, change, limitUse, note } from "./widgets.js";

export function showSummary() {
  const { coverage } = book;
  if (!coverage) return;
  const node = book.nodes.get(place.portfolio);
  redraw(
    byId("summary"),
    h("h1", h("bdi", fullName(place.portfolio)), node && h("small", counted(node.trades, "trade"))),
    node?.gaps && h("p.warning", h("strong", "Incomplete: "), `${node.gaps}.`),
    node
      ? h("dl.tiles", capitalTile(node), changeTile(node), limitTiles(tightestLimit(node)))
      : h("p.warning", "There is no such portfolio among those that you can see."),
    coverage.notes.map((text) => note(text)),
  );
}

function tile(label, figure, detail) {
  const headline = h("dd.headline", figure);
  headline.style.setProperty("--length", headline.textContent.length || 1); // a long one shrinks
  return h("div.tile", h("dt", label), headline, h("dd.note", detail));
}

function capitalTile({ path, total, gaps }) {
  const { currency, dead_letters } = book.coverage;
  const refused = path === FIRM && dead_letters > 0 && `${counted(dead_letters, "event")} refused`;
  const doubt = book.doubt?.state || (gaps && "incomplete") || refused;
  return tile("Capital", amount(total), joined(currency, doubt));
}

function changeTile(node) {
  const { close, since } = book.baseline ?? {};
  const [start, moved] = [book.startOf(node.path), book.changeOf(node)];
  const share = start > 0 && `${signedPercent(moved / start)} `;
  if (since) return tile(`Change since ${clock(since)}`, change(moved), "No earlier close");
  return tile("Day’s change", change(moved), [share, close && `since ${day(close.as_of)}`]);
}

function limitTiles(use) {
  if (!use) return [tile("Limit use", "–", "No limit here"), tile("Headroom", "–", "")];
  const on = use.limit.risk_class && ` on ${limitOn(use.limit).toLowerCase()}`;
  return [
    tile("Limit use", limitUse(use), [`of ${whole(use.in_force)}`, on]),
    tile("Headroom", amount(use.in_force - use.capital), "before holds"),
  ];
}
