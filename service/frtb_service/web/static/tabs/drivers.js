// What drives the capital: from class to bucket, risk factor and trade. And the best hedges.

import { portfolioLink } from "../controls.js";
import { fill, h, redraw } from "../dom.js";
import { bucketName, className, clock, factorName, joined, signed, whole } from "../format.js";
import { fullName } from "../paths.js";
import { Query } from "../query.js";
import { rowOfHedge } from "../ticket/sensitivities.js";
import { amount, bar, card, left, note, right, table } from "../widgets.js";
import { trySensitivity } from "./ticket.js";

const TOP = 25;
const HEDGES = 6;

let portfolio = null;
let version = null;
let chosen = {}; // { riskClass, bucket, factor }, each without its amount
let wantsTrades = false; // only when asked for: it reads the whole book

const caption = h("p.note");
const classList = h("div");
const bucketList = h("div");
const factorList = h("div");
const tradeList = h("div");

const explanation = new Query("Explain", (answer) => {
  const buckets = answer.buckets.filter((each) => each.risk_class === chosen.riskClass);
  const total = `${whole(answer.capital)} at ${clock(explanation.answeredAt)}`;
  redraw(caption, `Shares of ${total}. A negative one is a hedge`);
  redraw(classList, shares(answer.classes.map(classLine)));
  redraw(bucketList, chosen.riskClass ? shares(buckets.map(bucketLine)) : hint("Choose a class."));
  return [
    card("Best hedges", note("Each by itself: the savings do not add up"), hedgeTable(answer)),
    answer.children.length > 0 && card("By portfolio", null, childTable(answer)),
  ];
});

const factors = new Query("Explain", (answer) =>
  shares(answer.factors.map(factorLine), answer.other_factors),
);

const trades = new Query("Explain", (answer) => {
  const total = answer.trades.reduce((sum, each) => sum + each.allocated, answer.other_trades);
  return [
    shares(answer.trades.map(tradeLine), answer.other_trades),
    note(`${whole(total)} at ${clock(trades.answeredAt)}. `, readButton("Read again")),
  ];
});

const classLine = ({ risk_class, allocated }) => ({
  label: className(risk_class),
  allocated,
  choice: { riskClass: risk_class },
});

const bucketLine = ({ allocated, ...bucket }) => ({
  label: bucketName(bucket),
  allocated,
  choice: { riskClass: bucket.risk_class, bucket },
});

const factorLine = ({ factor, net, allocated }) => ({
  label: factorName(factor),
  detail: `net ${whole(net)} ${factor.currency}`,
  allocated,
  choice: { ...chosen, factor },
});

const tradeLine = ({ trade_id, portfolio, allocated }) => ({
  label: trade_id,
  detail: fullName(portfolio),
  allocated,
});

function shares(lines, others = 0) {
  if (Math.round(others)) lines = [...lines, { label: "All others", allocated: others }];
  if (!lines.length) return hint("Nothing is charged here.");
  const largest = Math.max(...lines.map((line) => Math.abs(line.allocated)));
  return h(
    "ul.shares",
    lines.map((line) => h("li", share(line, largest))),
  );
}

function share({ label, detail, allocated, choice }, largest) {
  const content = [
    h("bdi", label),
    amount(allocated),
    detail && h("small", detail),
    shareBar(allocated, largest),
  ];
  if (!choice) return h("div", content);
  const name = JSON.stringify(choice);
  const ariaPressed = Object.keys(choice).every(
    (level) => JSON.stringify(choice[level]) === JSON.stringify(chosen[level]),
  );
  return h("button", { name, ariaPressed, onclick: () => drillTo(choice) }, content);
}

function drillTo(choice) {
  chosen = choice;
  wantsTrades = Boolean(choice.factor);
  explanation.redraw();
  showFactors();
  factors.redraw();
  showTrades();
}

function showFactors() {
  const { bucket } = chosen;
  if (bucket) factors.update({ portfolio, top: TOP, skip_trades: true, bucket }, version);
  if (!bucket) fill(factorList, hint("Choose a bucket."));
  else if (!factors.element.isConnected) fill(factorList, factors.element);
}

function showTrades() {
  const { bucket, factor } = chosen;
  if (wantsTrades) {
    trades.update({ portfolio, top: TOP, bucket, factor });
    trades.refresh();
    if (!trades.element.isConnected) fill(tradeList, trades.element);
  } else {
    const button = readButton(`list this ${bucket ? "bucket" : "portfolio"}’s trades`);
    fill(tradeList, hint("Choose a risk factor, or ", button));
  }
}

function readButton(label) {
  function onclick() {
    wantsTrades = true;
    showTrades();
  }
  return h("button.link", { name: "read", onclick }, label);
}

const shareBar = (share, full) => bar(share / full, share < 0 ? "good" : "accent");

const hint = (...text) => h("p.empty", text);

const childTable = (answer) =>
  table(
    [
      left("Portfolio", (child) =>
        child.portfolio === answer.portfolio ? "Its own trades" : portfolioLink(child.portfolio),
      ),
      right("Stand-alone", (child) => amount(child.standalone)),
      right("Allocated", (child) => amount(child.allocated)),
      left("", (child) => shareBar(child.allocated, answer.capital)),
      right("Saved without it", (child) => amount(child.incremental)),
    ],
    answer.children,
  );

const hedgeTable = ({ hedges }) =>
  table(
    [
      left("Class", ({ factors: [factor] }) => className(factor.risk_class)),
      left("Risk factor", hedgeName),
      right("Add", (hedge) => `${signed(hedge.amount)} ${hedge.factors[0].currency}`),
      right("Saves", (hedge) => amount(hedge.saving)),
      right("", tryButton),
    ],
    hedges.slice(0, HEDGES),
    "No single position would lower the capital.",
  );

function hedgeName({ factors }) {
  const factor = { ...factors[0], point: factors.map((each) => each.point).join(" and ") };
  const name = factorName(factor);
  return joined(bucketName(factor), name !== factor.bucket && name);
}

function tryButton(hedge) {
  const row = rowOfHedge(hedge);
  const onclick = () => trySensitivity(portfolio, row);
  return row && h("button.small", { name: hedgeName(hedge), onclick }, "Try it");
}

const step = (title, list) => h("div.step", h("h3", title), list);

export default {
  id: "drivers",
  title: "Drivers",
  content: [
    card(
      "Where the capital comes from",
      caption,
      h(
        "div.drill",
        step("Risk class", classList),
        step("Bucket", bucketList),
        step("Risk factor", factorList),
        step("Trade", tradeList),
      ),
    ),
    explanation.element,
  ],
  update(node) {
    version = `${node.total} ${node.trades}`;
    if (node.path !== portfolio) {
      portfolio = node.path;
      drillTo({});
      for (const stale of [caption, classList, bucketList]) fill(stale);
    }
    explanation.update({ portfolio, top: TOP, skip_trades: true }, version);
    showFactors();
  },
};
