// The top of the page: what the figures cover, whether they are current, and what needs attention.

import { book, isBreach } from "./book.js";
import { byId, h, redraw } from "./dom.js";
import { clock, counted, day, joined, sentence } from "./format.js";
import { FIRM } from "./paths.js";
import { place } from "./place.js";

const BANNERS = {
  disconnected: (reason) => [
    h("strong", "Connection lost."),
    ` ${reason} `,
    book.heardAt && `The figures are from ${clock(book.heardAt)}. `,
    "Reconnecting…",
  ],
  stale: (reason) => [h("strong", "The figures are stale."), ` ${reason}`],
  behind: (reason) => [h("strong", "The figures are behind."), ` ${reason}.`],
};

export function showStatus() {
  const { coverage, doubt } = book;
  const isIncomplete = book.childrenOf().some((root) => book.nodes.get(root).gaps);
  const state = doubt?.state ?? (!coverage ? "connecting" : isIncomplete ? "incomplete" : "live");
  const banner = BANNERS[state]?.(doubt.reason);

  document.body.dataset.state = state;
  document.title = joined(banner && state.toUpperCase(), "frtb-live");
  redraw(byId("state"), sentence(state));
  redraw(byId("banner"), banner);
  byId("banner").hidden = !banner;
  if (!coverage) return;

  const { rules, method, currency, as_of, dead_letters } = coverage;
  const methodName = method.length > 3 ? method : method.toUpperCase();
  const breaches = book.limitsWithin(FIRM).filter(isBreach).length;
  redraw(byId("basis"), joined(rules, methodName, currency, `as of ${day(as_of)}`));
  redraw(
    byId("alerts"),
    breaches > 0 && alert("bad", "limits", counted(breaches, "breach", "breaches")),
    dead_letters > 0 && alert("warn", "dead-letters", counted(dead_letters, "dead letter")),
  );
}

function alert(tone, tab, text) {
  const onclick = () => place.go({ portfolio: book.childrenOf()[0], tab });
  return h(`button.chip.${tone}`, { name: tab, onclick }, text);
}
