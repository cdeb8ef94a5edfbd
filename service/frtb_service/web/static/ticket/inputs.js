// Reading a form. Amounts may be as traders type them. All else is for the server to judge.

const POWERS = { k: 3, m: 6, bn: 9 };

/** "5m" and "5,000,000" are both "5000000". */
export function plainAmount(typed) {
  const text = typed.trim().replace("−", "-");
  const [, digits, unit] = /^([-+]?\d+(?:\.\d+)?) ?(k|m|bn)$/i.exec(text) ?? [];
  if (unit) return String(Number(`${digits}e${POWERS[unit.toLowerCase()]}`));
  return /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text) ? text.replaceAll(",", "") : text;
}

const AMOUNTS = ["amount", "notional", "quantity"];

/** The inputs under an element that are filled in, by name. */
export function filledIn(element) {
  const cells = [...element.querySelectorAll("input, select")].map(({ name, value }) => [
    name,
    AMOUNTS.includes(name) ? plainAmount(value) : value.trim(),
  ]);
  return Object.fromEntries(cells.filter(([, value]) => value));
}
