"use strict";

// Pages are built from these alone. Their children are nodes or text, never markup,
// so whatever users have named stays text.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== false && child != null) node.append(child);
  }
  return node;
}

function el(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// choice returns a drop-down list of [value, text] pairs.
function choice(label, options, onchange) {
  return el("select", { "aria-label": label, onchange }, options.map(([value, text]) => el("option", { value }, text)));
}

// breakable lets a long path wrap after its slashes and underscores.
function breakable(text) {
  return text.split(/(?<=[/_])/).flatMap((part, i) => (i ? [el("wbr"), part] : part));
}

function grouped(n) {
  return n.toLocaleString("en");
}
