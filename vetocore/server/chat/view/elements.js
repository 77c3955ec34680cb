// Building the page. A string only ever becomes a text node, so nothing that users wrote is read as markup.

const byId = (id) => document.getElementById(id);
const present = (children) => children.flat().filter(Boolean);

function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...present(children));
  return node;
}

function fill(id, ...children) {
  byId(id).replaceChildren(...present(children));
}

function button(attributes, action, ...children) {
  const node = element("button", { type: "button", ...attributes }, ...children);
  node.addEventListener("click", action);
  return node;
}

const heading = (text) => element("h2", { tabindex: -1 }, text);
const paragraph = (...children) => element("p", {}, ...children);
const quiet = (...children) => element("p", { class: "quiet" }, ...children);
const caution = (...children) => element("p", { class: "caution" }, ...children);
const words = (text) => element("span", { class: "words", dir: "auto" }, text);
const quotation = (text) => element("blockquote", { dir: "auto" }, text);
const row = (...children) => element("div", { class: "row" }, ...children);
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// The figure always stands beside it in words.
function bar(share) {
  const filled = element("div", {});
  filled.style.width = `${share * 100}%`;
  return element("div", { class: "bar", "aria-hidden": true }, filled);
}
