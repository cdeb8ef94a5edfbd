// Trying a trade: what it would do to the capital, and whether the limits allow it.

import { call } from "../api.js";
import { book } from "../book.js";
import { action, field } from "../controls.js";
import { fill, h } from "../dom.js";
import { place } from "../place.js";
import { checkAnswer, warnings, whatIfAnswer } from "../ticket/answers.js";
import files, { setFiles } from "../ticket/files.js";
import instrument from "../ticket/instrument.js";
import sensitivities, { setRow } from "../ticket/sensitivities.js";
import { card, note } from "../widgets.js";

const newId = (prefix) => `${prefix}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;

const portfolio = h("input");
const tradeId = h("input", { placeholder: "New, or one to amend" });
const naming = h("div.fields", field("Portfolio", portfolio), field("Trade id", tradeId));
const output = h("div", { ariaLive: "polite" });

let source = null;
let followed = null;
let draft = null; // its ids stay until it is edited, so that a second click reserves nothing more

const sources = [instrument, sensitivities, files].map((each) => ({
  ...each,
  radio: h("input", { type: "radio", name: "source", onchange: () => use(each) }),
  panel: h("div", each.content),
}));

function use({ title }) {
  source = sources.find((each) => each.title === title);
  source.radio.checked = true;
  naming.hidden = Boolean(source.namesItsTrades);
  for (const each of sources) each.panel.hidden = each !== source;
  startDraft();
}

function startDraft() {
  draft = { tradeId: newId("ticket"), checkId: newId("web") };
  fill(output);
}

/** An answer to an order that has been edited since is dropped, unless it holds headroom. */
async function ask(name, requestOf, answerOf) {
  const asked = draft;
  const trade = { trade_id: tradeId.value.trim() || draft.tradeId, portfolio: portfolio.value };
  const order = await source.order(trade);
  const request = requestOf(order);
  const answer = await call(name, request);
  if (!answer.held_until) {
    if (asked !== draft) return [];
    if (request.reserve) draft.checkId = newId("web"); // or the refusal would be repeated for ever
  }
  const sent = h("details", h("summary", `The ${name} request, as JSON`));
  sent.append(h("pre", JSON.stringify(request, null, 2)));
  return [warnings(order.warnings ?? []), answerOf(answer, request), sent];
}

function whatIf({ trades, market }) {
  const homes = new Set(trades.map((trade) => trade.portfolio));
  const [home] = homes.size === 1 ? homes : book.childrenOf();
  return { candidates: [{ trades, market }], rank_at: home };
}

function check({ trades, market }, reserve) {
  if (market?.length) throw new Error("A check is made at the server’s market. Use What if.");
  return { trades, caller: "dashboard", ...(reserve && { reserve, check_id: draft.checkId }) };
}

const tryIt = action(
  "What if",
  output,
  () => ask("WhatIf", whatIf, (answer, request) => whatIfAnswer(answer, request.rank_at)),
  { type: "submit", className: "primary" },
);

const checking = (label, reserve) =>
  action(label, output, () => ask("Check", (order) => check(order, reserve), checkAnswer));

/** A click is ignored while an earlier order is being tried. */
async function tryDraft() {
  await tryIt.done;
  tryIt.click();
}

export function trySensitivity(path, row) {
  place.go({ tab: "ticket" });
  [portfolio.value, tradeId.value] = [path, ""];
  setRow(row);
  use(sensitivities);
  tryIt.focus();
  tryDraft();
}

// A file may be dropped anywhere on the page.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  place.go({ tab: "ticket" });
  setFiles(event.dataTransfer.files);
  use(files);
  tryDraft();
});

use(instrument);

export default {
  id: "ticket",
  title: "Ticket",
  content: [
    h(
      "form",
      { autocomplete: "off", oninput: startDraft, onsubmit: (event) => event.preventDefault() },
      card(
        "Try a trade",
        h(
          "div.segments",
          { role: "radiogroup", ariaLabel: "Give it as" },
          sources.map(({ radio, title }) => h("label", radio, title)),
        ),
        naming,
        sources.map((each) => each.panel),
        h(
          "div.actions",
          tryIt,
          checking("Check limits", false),
          checking("Check and reserve", true),
          note("Nothing is booked from here."),
        ),
      ),
    ),
    output,
  ],
  update({ path }) {
    if (path === followed) return;
    portfolio.value = followed = path;
    if (!source.namesItsTrades) startDraft();
  },
};
