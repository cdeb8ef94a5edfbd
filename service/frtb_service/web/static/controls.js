// The pieces that take input.

import { fill, h } from "./dom.js";
import { fullName } from "./paths.js";
import { place } from "./place.js";
import { errorNote } from "./widgets.js";

export function portfolioLink(portfolio) {
  const onclick = () => place.go({ portfolio });
  return h("button.link", { name: portfolio, onclick }, fullName(portfolio));
}

export const field = (label, input) => h("label.field", h("span", label), input);

/** Each choice is a value, or a value and its label. */
export function select(properties, choices) {
  const option = ([value, label = value]) => h("option", { value }, label);
  return h(
    "select",
    properties,
    choices.map((choice) => option([choice].flat())),
  );
}

/** Runs the work once at a time, and puts what it gives, or its failure, in `output`. */
export function action(label, output, work, properties = {}) {
  function onclick() {
    if (!button.ariaBusy) button.done = run();
  }
  const button = h("button", { type: "button", onclick, ...properties }, label);

  async function run() {
    button.ariaBusy = "true";
    fill(output, await work().catch(errorNote));
    output.scrollIntoView({ block: "nearest" });
    button.ariaBusy = null;
  }
  return button;
}
