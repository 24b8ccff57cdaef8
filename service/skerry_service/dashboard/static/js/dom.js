// Building and updating elements. Strings only ever become text nodes, never markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    // The content security policy forbids the attribute, but allows this way to the same end.
    else if (name === "style") element.style.cssText = value;
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function icon(name) {
  return svg(
    "svg",
    { class: "icon", "aria-hidden": "true" },
    svg("use", { href: `#icon-${name}` }),
  );
}

/**
 * Makes `parent` hold `children`, keeping every node that can stay, so that a live page does not
 * take away the reader's focus, selection or scroll position. Elements with a `data-key` stay only
 * for the same key. Listeners are not carried over: put them on `parent`.
 */
export function show(parent, ...children) {
  const wanted = present(children).map((child) =>
    child instanceof Node ? child : new Text(child),
  );
  const keys = new Set(wanted.map((node) => node.dataset?.key));
  for (const node of [...parent.childNodes]) {
    if (!keys.has(node.dataset?.key)) node.remove();
  }
  let current = parent.firstChild;
  for (const node of wanted) {
    if (current?.nodeName === node.nodeName && current.dataset?.key === node.dataset?.key) {
      update(current, node);
      current = current.nextSibling;
    } else {
      parent.insertBefore(node, current);
    }
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function update(current, wanted) {
  if (current.isEqualNode(wanted)) return;
  if (current instanceof Text) {
    current.data = wanted.data;
    return;
  }
  for (const name of current.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) current.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (name === "style") current.style.cssText = value;
    else if (current.getAttribute(name) !== value) current.setAttribute(name, value);
  }
  if (current.type === "checkbox") current.checked = wanted.checked;
  show(current, [...wanted.childNodes]);
}

export const hint = (...text) => html("p", { class: "hint" }, text);

/** A table of `rows` (lists of cells) under `columns` ({title, class}). */
export function table(columns, rows) {
  const heading = (column) => html("th", { scope: "col", class: column.class }, column.title);
  const cell = (content, index) => html("td", { class: columns[index].class }, content);
  return html(
    "table",
    { class: "table" },
    html("thead", {}, html("tr", {}, columns.map(heading))),
    html(
      "tbody",
      {},
      rows.map((row) => html("tr", {}, row.map(cell))),
    ),
  );
}

/** The service's text, with what it has between backticks as code. */
export function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/** One of the large numbers at the top of a page. */
export function figure(label, value, note) {
  return html(
    "div",
    {},
    html("dt", {}, label),
    html("dd", { class: "figure" }, value),
    html("dd", { class: "hint" }, note),
  );
}

export function copyOnClick(button, source, text = () => source.textContent) {
  const label = button.querySelector("span");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text());
      label.textContent = "Copied";
    } catch {
      // Browsers offer no clipboard to a page served over plain HTTP from another machine.
      getSelection().selectAllChildren(source);
      label.textContent = "Selected";
    }
    setTimeout(() => (label.textContent = "Copy"), 1500);
  });
}

/** Gives each control its `data-text`. A `value` attribute has no effect once a user has typed. */
export function fillControls(parent) {
  for (const element of parent.querySelectorAll("[data-text]")) {
    if (element.value !== element.dataset.text) element.value = element.dataset.text;
  }
}
