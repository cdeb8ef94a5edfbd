// A portfolio is a path such as London/Swaps/B1. Each prefix is a node, and / is the firm.

export const FIRM = "/";

export const parentOf = (path) => (path.includes("/", 1) ? path.replace(/\/[^/]*$/, "") : FIRM);

export const fullName = (path) => (path === FIRM ? "Firm" : path);

export const shortName = (path) => fullName(path).split("/").at(-1);

export const isWithin = (path, root) =>
  root === FIRM || path === root || path.startsWith(`${root}/`);

/** The nodes above this one, from the firm down. */
export const above = (path) => (path === FIRM ? [] : [...above(parentOf(path)), parentOf(path)]);
