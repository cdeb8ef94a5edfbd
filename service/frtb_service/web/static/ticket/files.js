// An order as files, in any form that `frtb what-if` reads.

import { call } from "../api.js";
import { field, select } from "../controls.js";
import { fill, h } from "../dom.js";
import { filledIn } from "./inputs.js";

const MIB_MAX = 10;

const picker = h("input", { type: "file", multiple: true, onchange: showNames });
const names = h("strong");
const UNLESS_TOLD = ["", "As the file tells"];
const dialect = h(
  "div.fields",
  field(
    "Decimal mark",
    select({ name: "decimal_mark" }, [UNLESS_TOLD, [".", "1.5"], [",", "1,5"]]),
  ),
  field(
    "Date order",
    select({ name: "date_order" }, [UNLESS_TOLD, ["dmy", "Day first"], ["mdy", "Month first"]]),
  ),
);

function showNames() {
  fill(
    names,
    [...picker.files].map((file) => file.name).join(", ") || "Drop files, or choose them",
  );
}

export function setFiles(files) {
  picker.files = files;
  showNames();
}

const encoded = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, content: reader.result.split(",")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Drop it again.`));
    reader.readAsDataURL(file);
  });

showNames();

export default {
  title: "File",
  namesItsTrades: true,
  content: [
    h(
      "label.drop",
      picker,
      names,
      h("span.note", "CRIF or trades, as CSV, xlsx or Parquet. A market file is a scenario."),
    ),
    dialect,
  ],
  async order() {
    const files = [...picker.files];
    if (!files.length) throw new Error("Choose a file first.");
    if (files.reduce((bytes, file) => bytes + file.size, 0) > MIB_MAX * 2 ** 20) {
      throw new Error(`A ticket takes ${MIB_MAX} MiB of files. For more, use frtb what-if.`);
    }
    return call("order", { files: await Promise.all(files.map(encoded)), ...filledIn(dialect) });
  },
};
