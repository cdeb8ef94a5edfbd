// Events that were refused after they had reached a log.

import { book } from "../book.js";
import { h } from "../dom.js";
import { joined, moment, whole } from "../format.js";
import { Query } from "../query.js";
import { card, chip, note } from "../widgets.js";

const NEWEST = 50;
const CHARACTERS_SHOWN = 4_000;

const letters = new Query("ListRejects", ({ rejects, open }) => {
  if (!rejects.length) return h("p.empty", "No refused event is waiting.");
  return [
    h("ul.letters", rejects.map(letter)),
    note(
      open > rejects.length && `The newest ${rejects.length} of ${whole(open)}. `,
      "Settle them with ",
      h("code", "frtb rejects"),
      ".",
    ),
  ];
});

const letter = ({ id, time, trade_id, reason, superseded, text }) =>
  h(
    "li",
    h("p", reason, " ", superseded && chip("plain", "Superseded")),
    h(
      "details",
      h("summary", joined(id, trade_id && `trade ${trade_id}`, moment(time))),
      h("pre", text.slice(0, CHARACTERS_SHOWN), text.length > CHARACTERS_SHOWN && "…"),
    ),
  );

export default {
  id: "dead-letters",
  title: "Dead letters",
  content: card("Refused events", note("Of the whole firm, the newest first"), letters.element),
  update: () => letters.update({ last: NEWEST }, book.coverage.dead_letters),
};
