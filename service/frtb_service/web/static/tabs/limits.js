// Limits and their breaches, and the headroom that orders hold.

import { call } from "../api.js";
import { book, worstFirst } from "../book.js";
import { action, field, portfolioLink } from "../controls.js";
import { h, redraw } from "../dom.js";
import { clock, joined, limitOn, moment, whole, words } from "../format.js";
import { fullName, isWithin } from "../paths.js";
import { place } from "../place.js";
import { Query } from "../query.js";
import { plainAmount } from "../ticket/inputs.js";
import { amount, card, change, chip, left, limitUse, note, right, table } from "../widgets.js";

const limits = h("div");
const events = h("div");
const releaseProblem = h("div");
const holds = new Query("ListHolds", (answer) =>
  table(HOLD_COLUMNS, answer.holds, "No order holds any headroom."),
);

const LIMIT_COLUMNS = [
  left("Portfolio", ({ limit }) => portfolioLink(limit.portfolio)),
  left("On", ({ limit }) => limitOn(limit)),
  right("Capital", (use) => amount(use.capital)),
  right("Limit", ({ limit, in_force }) => [
    in_force !== limit.amount && h("span.chip.plain", { title: limit.increase.reason }, "Raised"),
    amount(in_force),
  ]),
  right("Headroom", (use) => amount(use.in_force - use.capital)),
  right("Use", limitUse),
  left("Set by", ({ limit }) => h("span", { title: moment(limit.set_at) }, limit.set_by)),
];

const EVENT_COLUMNS = [
  left("Time", (event) => clock(event.at)),
  left("Breach", (event) => (event.opened ? chip("bad", "Opened") : chip("good", "Closed"))),
  left("Limit", ({ use: { limit } }) => joined(fullName(limit.portfolio), limitOn(limit))),
  left("Cause", (event) => event.causes.map((cause) => words(cause, "CAUSE_")).join(" and ")),
  right("Capital", (event) => amount(event.use.capital)),
];

const HOLD_COLUMNS = [
  left("Hold", (hold) => h("code", hold.check_id)),
  left("Caller", (hold) => hold.caller),
  left("Trades", (hold) => hold.trade_ids.join(", ")),
  left("Portfolio", ({ nodes }) => nodes.length > 0 && fullName(nodes.at(-1).portfolio)),
  right("Effect there", ({ nodes }) => nodes.length > 0 && effect(nodes.at(-1))),
  left("Until", (hold) => moment(hold.held_until)),
  right("", releaseButton),
];

const effect = ({ before, after }) => change(after - before);

function releaseButton({ check_id }) {
  async function release() {
    await call("Release", { check_id });
    holds.refresh();
  }
  return action("Release", releaseProblem, release, { name: check_id, className: "small" });
}

const newLimit = h("input", { placeholder: "10m" });
const newLimitLabel = h("bdi");
const setOutcome = h("div", { ariaLive: "polite" });

async function setLimit() {
  const text = plainAmount(newLimit.value);
  if (!/^\d+(\.\d+)?$/.test(text)) throw new Error("Write the limit as 10m or 10,000,000.");
  const request = { portfolio: place.portfolio, amount: Number(text), set_by: "dashboard" };
  const { limit } = await call("SetLimit", request);
  newLimit.value = "";
  return note(`${fullName(limit.portfolio)} now has a limit of ${whole(limit.amount)}.`);
}

const setting = h(
  "form.actions",
  { onsubmit: (event) => event.preventDefault() },
  field(["Limit on the total of ", newLimitLabel], newLimit),
  action("Set limit", setOutcome, setLimit, { type: "submit" }),
  setOutcome,
);

export default {
  id: "limits",
  title: "Limits and holds",
  content: [
    card("Limits", note("Breaches first"), limits, setting),
    card("Open holds", null, holds.element, releaseProblem),
    card("Breaches opened and closed", note("Since this page was opened"), events),
  ],
  update({ path }) {
    const uses = book.limitsWithin(path).sort(worstFirst);
    const own = book.breachEvents.filter((event) => isWithin(event.use.limit.portfolio, path));
    redraw(limits, table(LIMIT_COLUMNS, uses, "No limit is set here or further down."));
    redraw(events, table(EVENT_COLUMNS, own));
    redraw(newLimitLabel, fullName(path));
    holds.update({ portfolio: path }, Date.now());
  },
};
