// Builds the page from elements and text nodes. Nothing that a sender wrote is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child != null));
  return node;
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** A row that opens when it is clicked. `key` tells it from another row with the same text. */
export function opener(key, open, ...children) {
  const button = element("button", "opener", ...children);
  button.dataset.key = key;
  button.addEventListener("click", open);
  return element("li", null, button);
}

/** Replaces only what changed, so that focus and selection survive, and screen readers stay quiet. */
export function fill(parent, children) {
  const unused = [...parent.childNodes];
  const wanted = children.map((child) => {
    const same = unused.findIndex((old) => old.isEqualNode(child));
    return same < 0 ? child : unused.splice(same, 1)[0];
  });
  for (const old of unused) old.remove();
  wanted.forEach((child, index) => {
    if (parent.childNodes[index] !== child) parent.insertBefore(child, parent.childNodes[index] ?? null);
  });
}

export function say(parent, text) {
  fill(parent, [document.createTextNode(text)]);
}
