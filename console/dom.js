// Building the page. Strings only ever become text nodes or attribute values, so a record cannot inject markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// el("button.link", {onclick}, "Reset"). Names that start with -- are style properties, set through the CSSOM
// because the Content-Security-Policy refuses style attributes. Children may be nested lists; false is left out.
export function el(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
}

export function table(headings, rows) {
  const head = el("tr", {}, headings.map((heading) => el("th", { scope: "col" }, heading)));
  const body = rows.map((cells) => el("tr", {}, cells.map((cell) => el("td", {}, cell))));
  return el("div.table", {}, el("table", {}, el("thead", {}, head), el("tbody", {}, body)));
}

export function emptyState(title, ...body) {
  return el("div.state", {}, el("h2", {}, title), body);
}

export function errorState(title, error, retry) {
  return el(
    "div.state.failed",
    { role: "alert" },
    el("h2", {}, title),
    el("p", {}, error.message),
    el("button", { type: "button", onclick: retry }, error.needsToken ? "Enter a token" : "Try again"),
  );
}
