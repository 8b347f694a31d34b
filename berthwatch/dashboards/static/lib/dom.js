// Making and updating elements. Text always goes in as text, never as markup.

const LEVELS = ["normal", "caution", "alarm", "unknown"];

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const part = (root, name) => root.querySelector(`[data-part="${name}"]`);

/** Sets the text of each named part. */
export function fill(root, texts) {
  for (const [name, text] of Object.entries(texts)) {
    const node = part(root, name);
    if (node.textContent !== text) node.textContent = text;
  }
}

export function setLevel(node, level) {
  for (const each of LEVELS) node.classList.toggle(each, each === level);
}

/** A bar on which the limit stands at three quarters. */
export function setGauge(node, value, allowed) {
  const known = value != null && allowed != null;
  node.classList.toggle("blank", !known);
  node.style.setProperty("--share", known ? Math.max(value / allowed, 0) : 0);
}

/** What the page was given by the server. */
export const pageData = () => JSON.parse(document.getElementById("page-data").textContent);

/** Calls `draw` at most once in `gapMs`, and always after the last request. */
export function throttled(draw, gapMs) {
  let timer = null;
  let wanted = false;
  return function request() {
    wanted = timer !== null;
    if (wanted) return;
    timer = setTimeout(() => {
      timer = null;
      if (wanted) request();
    }, gapMs);
    draw();
  };
}
