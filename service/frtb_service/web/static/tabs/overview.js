// The day so far, and what the capital is made of.

import { h, redraw } from "../dom.js";
import { className, clock, sentence, words } from "../format.js";
import { Query } from "../query.js";
import { amount, bar, card, left, note, right, table } from "../widgets.js";
import { intraday, updateIntraday } from "./intraday.js";

const SCENARIOS = ["low", "medium", "high"];

const welcome = h("div");
const breakdown = new Query("GetCapital", drawBreakdown, 0); // in step with the headline figure

function drawBreakdown({ nodes: [node] }) {
  const binding = words(node.scenario, "SCENARIO_");
  const scenario = node.sbm[binding] > 0 && note(`In the ${binding} correlation scenario`);
  return h(
    "div.columns",
    card("By risk class", scenario, classes(node, binding)),
    card("The total", note(`At ${clock(breakdown.answeredAt)}`), parts(node, binding)),
  );
}

function classes({ charges }, scenario) {
  const sum = (own) => own.reduce((total, charge) => total + charge.capital[scenario], 0);
  const rows = [...Map.groupBy(charges, (charge) => charge.risk_class)]
    .map(([code, own]) => ({ code, capital: sum(own) }))
    .sort((a, b) => b.capital - a.capital);
  const line = ({ code, capital }) =>
    h("li", h("span", className(code)), bar(capital / rows[0].capital), amount(capital));
  return rows.length ? h("ul.bars", rows.map(line)) : h("p.empty", "Nothing is charged here.");
}

function parts({ sbm, drc, rrao, parts, total }, binding) {
  const rows = [
    ["Sensitivities", sbm[binding]],
    ["Default risk", drc],
    ["Residual risk", rrao],
    ...parts.map((part) => [className(part.name), part.amount]),
  ].filter(([, capital]) => capital);
  const scenarios = SCENARIOS.map((name) => [
    `${sentence(name)} correlations${name === binding ? ", which bind" : ""}`,
    sbm[name],
  ]);
  const columns = (title) => [left(title, ([name]) => name), right("", ([, sum]) => amount(sum))];
  return [
    h("div.summed", table(columns("Part"), [...rows, ["Capital", total]])),
    sbm[binding] > 0 && table(columns("Sensitivities under"), scenarios),
  ];
}

const firstSteps = () =>
  card(
    "No trades here yet",
    null,
    h("p", "Publish some, and their capital appears at once:"),
    h("pre", "frtb publish examples/book.csv"),
  );

export default {
  id: "overview",
  title: "Overview",
  content: [welcome, card("Capital through the day", null, intraday), breakdown.element],
  update(node) {
    redraw(welcome, !node.trades && !node.gaps && firstSteps());
    updateIntraday(node);
    breakdown.update({ scope: { portfolio: node.path, depth: 0, breakdown: true } }, node.total);
  },
};
