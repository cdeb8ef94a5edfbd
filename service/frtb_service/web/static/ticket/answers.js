// What the service said of an order.

import { h } from "../dom.js";
import {
  bucketName,
  className,
  clock,
  joined,
  limitOn,
  sentence,
  signed,
  words,
} from "../format.js";
import { fullName } from "../paths.js";
import { amount, card, change, chip, left, note, right, table, verdict } from "../widgets.js";

export function whatIfAnswer({ impacts: [impact], coverage }, portfolio) {
  const buckets = impact.nodes.find((node) => node.portfolio === portfolio)?.buckets ?? [];
  const effect = `${fullName(portfolio)}: ${signed(impact.change)} ${coverage.currency}`;
  const gaps = impact.gaps || impact.nodes.find((node) => node.gaps)?.gaps;
  return card(
    "What if",
    madeAt(Date.now()),
    gaps ? verdict("warn", "Incomplete", `${gaps}.`) : verdict("accent", effect, "of capital"),
    warnings([...doubts(coverage), ...impact.warnings]),
    table(NODE_COLUMNS, impact.nodes, "No portfolio’s capital moves."),
    buckets.length > 0 && table(bucketColumns(portfolio), buckets),
  );
}

export function checkAnswer(decision) {
  const { reason, held_until, check_id, waived, tests, nodes } = decision;
  const outcome = words(decision.outcome, "OUTCOME_");
  const tone = { approved: "good", refused: "bad" }[outcome] ?? "warn";
  return card(
    "Check",
    madeAt(decision.decided_at),
    verdict(tone, sentence(outcome), reason),
    held_until && h("p", `Held until ${clock(held_until)} as `, h("code", check_id), "."),
    warnings([waived && `Approved in spite of: ${waived}`, ...decision.warnings]),
    tests.length > 0 && table(TEST_COLUMNS, tests),
    nodes.length > 0 && table(NODE_COLUMNS, nodes),
  );
}

export const warnings = (texts) => texts.filter(Boolean).map((text) => h("p.warning", text));

const doubts = ({ stale, behind }) => [
  stale && `The figures were stale: ${stale}`,
  behind > 0 && "The figures were behind.",
];

const madeAt = (time) => note(`At ${clock(time)}`);

const NODE_COLUMNS = [
  left("Portfolio", (node) => [fullName(node.portfolio), node.gaps && chip("warn", "Incomplete")]),
  right("Before", (node) => amount(node.before)),
  right("After", (node) => amount(node.after)),
  right("Change", (node) => change(node.after - node.before)),
];

const bucketColumns = (portfolio) => [
  left(`Bucket in ${fullName(portfolio)}, at medium correlations`, (each) =>
    joined(className(each.risk_class), bucketName(each)),
  ),
  right("Before", ({ before }) => amount(before.medium)),
  right("After", ({ after }) => amount(after.medium)),
  right("Change", ({ before, after }) => change(after.medium - before.medium)),
];

const TEST_COLUMNS = [
  left("Limit", ({ limit }) => joined(fullName(limit.portfolio), limitOn(limit))),
  right("In force", (test) => amount(test.in_force)),
  right("With order and holds", (test) => [!test.exact && "at most ", amount(test.worst)]),
  right("Headroom", (test) => amount(test.headroom)),
  right("", (test) => (test.passed ? chip("good", "Passes") : chip("bad", "Fails"))),
];
