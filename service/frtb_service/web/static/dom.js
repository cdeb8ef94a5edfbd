// Building elements. A string only ever becomes a text node, so no name can become markup.

/** h("td.number", { title }, "12"). The properties are optional. Blank children are skipped. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const properties = content[0]?.constructor === Object ? content.shift() : {};
  if (classes.length) element.className = classes.join(" ");
  Object.assign(element, properties);
  return fill(element, content);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** As `fill`, in place: a click, the scroll position and the keyboard's place all survive it. */
export function redraw(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.name;
  patchChildren(element, fill(element.cloneNode(), children));
  if (focused && !element.contains(document.activeElement)) {
    element.querySelector(`[name="${CSS.escape(focused)}"]`)?.focus();
  }
}

function patchChildren(shown, fresh) {
  const [olds, news] = [[...shown.childNodes], [...fresh.childNodes]];
  news.forEach((node, index) => (olds[index] ? patch(olds[index], node) : shown.append(node)));
  for (const old of olds.slice(news.length)) old.remove();
}

// A control is known by its name, so one that is being pressed never turns into another.
const identity = (node) => `${node.nodeName} ${node.name ?? node.dataset?.path}`;

function patch(shown, fresh) {
  if (identity(shown) !== identity(fresh)) return shown.replaceWith(fresh);
  if (shown instanceof Text) {
    if (shown.data !== fresh.data) shown.data = fresh.data;
    return;
  }
  if (shown.ariaBusy) return;
  if (shown.open) fresh.open = true;
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  shown.onclick = fresh.onclick;
  patchChildren(shown, fresh);
}

export const byId = (id) => document.getElementById(id);
