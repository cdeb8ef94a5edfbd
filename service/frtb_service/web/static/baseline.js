// What "the day's change" is measured from: the last close before the as-of date. Where there is
// none, it is the figures at the time the page opened, and the page says so.

import { call } from "./api.js";
import { book } from "./book.js";
import { FIRM } from "./paths.js";

const RECHECK_MS = 60_000; // for a restatement

export function keepBaseline() {
  let checked = "";
  let opening = null;

  async function check() {
    const wanted = checked;
    const baseline = await lastClose().catch((failure) => failure);
    if (wanted !== checked || baseline?.code === "UNAVAILABLE") return;
    book.measureFrom(baseline?.close ? baseline : opening);
  }

  book.onChange(() => {
    if (!book.coverage) return;
    const basis = `${book.coverage.as_of} ${book.coverage.currency}`;
    if (opening?.basis !== basis) {
      opening = { basis, since: new Date(), totals: totalsOf([...book.nodes.values()], "path") };
      book.baseline = null;
    }
    const wanted = `${basis} ${book.connections}`;
    if (wanted === checked) return;
    checked = wanted;
    check();
  });
  setInterval(() => book.coverage && !book.lost && check(), RECHECK_MS);
}

async function lastClose() {
  const { as_of, currency } = book.coverage;
  const closes = await knownCloses();
  const close = closes.findLast((each) => each.as_of < as_of && each.currency === currency);
  if (!close) return null;
  if (close.hash === book.baseline?.close?.hash) return book.baseline;
  const parts = await Promise.all(book.childrenOf().map((root) => closedNodes(close, root)));
  return { close, totals: totalsOf(parts.flat(), "portfolio") };
}

/** Only a caller who sees the firm may list them. A desk may still ask for the last. */
async function knownCloses() {
  if (book.nodes.has(FIRM)) return (await call("ListCloses")).closes;
  const scope = { portfolio: book.childrenOf()[0], depth: 0 };
  return [(await call("GetClose", { close: "last", scope })).close];
}

async function closedNodes(close, portfolio) {
  try {
    return (await call("GetClose", { close: close.name, scope: { portfolio } })).figures.nodes;
  } catch (failure) {
    if (failure.code === "NOT_FOUND") return []; // the portfolio is newer than the close
    throw failure;
  }
}

const totalsOf = (nodes, key) => new Map(nodes.map((node) => [node[key], node.total]));
