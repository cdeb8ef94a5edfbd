// The views of the chosen portfolio. Only the one in sight asks the server for anything.

import { book } from "./book.js";
import { byId, h } from "./dom.js";
import { place } from "./place.js";
import deadLetters from "./tabs/dead-letters.js";
import drivers from "./tabs/drivers.js";
import endOfDay from "./tabs/end-of-day.js";
import limits from "./tabs/limits.js";
import overview from "./tabs/overview.js";
import ticket from "./tabs/ticket.js";

// Each has an `id`, a `title`, its `content`, and `update(node)`, called whenever anything moves.
const tabs = [overview, drivers, ticket, limits, deadLetters, endOfDay].map((tab) => {
  const onclick = () => place.go({ tab: tab.id });
  const button = h("button", { role: "tab", onclick }, tab.title);
  const panel = h("div", { id: tab.id, role: "tabpanel", ariaLabel: tab.title }, tab.content);
  byId("tabs").append(button);
  byId("panels").append(panel);
  return { ...tab, button, panel };
});

const chosenTab = () => tabs.find((tab) => tab.id === place.tab) ?? tabs[0];

export function showTabs() {
  const [chosen, node] = [chosenTab(), book.nodes.get(place.portfolio)];
  for (const tab of tabs) {
    tab.button.ariaSelected = tab === chosen;
    tab.button.tabIndex = tab === chosen ? 0 : -1;
    tab.panel.hidden = tab !== chosen || !node;
  }
  if (node && !book.lost && !document.hidden) chosen.update(node);
}

byId("tabs").onkeydown = (event) => {
  const at = tabs.indexOf(chosenTab());
  const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
  if (next === undefined || event.altKey || event.metaKey) return;
  event.preventDefault();
  const tab = tabs.at(next % tabs.length);
  place.go({ tab: tab.id });
  tab.button.focus();
};
