// An order as an instrument's terms.

import { field, select } from "../controls.js";
import { fill, h } from "../dom.js";
import { sentence } from "../format.js";
import { note } from "../widgets.js";
import { filledIn } from "./inputs.js";
import { KINDS } from "./kinds.js";

const titles = Object.entries(KINDS).map(([type, [title]]) => [type, title]);
const kind = select({ onchange: showTerms }, titles);
const terms = h("div.contents");

function showTerms() {
  const input = (name, example) =>
    Array.isArray(example) ? select({ name }, example) : h("input", { name, placeholder: example });
  const examples = Object.entries(KINDS[kind.value][1]);
  fill(
    terms,
    examples.map(([name, example]) => field(sentence(name), input(name, example))),
  );
}

function fillInExample() {
  for (const input of terms.querySelectorAll("input")) input.value = input.placeholder;
  terms.dispatchEvent(new Event("input", { bubbles: true }));
}

showTerms();

export default {
  title: "Instrument",
  content: [
    h("div.fields", field("Kind", kind), terms),
    note(
      "A negative amount is sold or short. Other kinds and terms can be dropped as a file. ",
      h("button.link", { type: "button", onclick: fillInExample }, "Fill in the example"),
    ),
  ],
  order: async (trade) => ({
    trades: [{ ...trade, instruments: [{ type: kind.value, terms: filledIn(terms) }] }],
  }),
};
