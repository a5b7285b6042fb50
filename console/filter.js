// The filter box, and conditions written in the filter language.

import { byId } from "./dom.js";
import { PAGE, go, query } from "./query.js";

const RESERVED = /^(and|or|not|in)$/i;
const input = byId("filter");
let shown = null;

const nameOf = (field) => (/^[A-Za-z_]\w*$/.test(field) && !RESERVED.test(field) ? field : `\`${field}\``);
const literal = (value) => (typeof value === "number" ? value : `"${value.replace(/["\\]/g, "\\$&")}"`);

export const equals = (field, value) => `${nameOf(field)} = ${literal(value)}`;

// A field of the collection's own may be called "topic"; "_topic" is always the cluster.
export function inTopic(schema, topic) {
  return equals(schema.fields.some(({ name }) => name === "topic") ? "_topic" : "topic", topic);
}

export function narrow(condition) {
  const filter = query.filter.trim();
  if (filter.split(" AND ").includes(condition)) return;
  const before = /\bor\b/i.test(filter) ? `(${filter})` : filter;
  go({ filter: before ? `${before} AND ${condition}` : condition, k: PAGE });
}

export function showFilter(schema) {
  // A filter that is still being typed stays when something else changes.
  if (shown !== query.filter) input.value = shown = query.filter;
  byId("filter-clear").hidden = !query.filter;
  const [first] = schema.filterable;
  const example = first?.type === "number" ? `${nameOf(first.name)} >= 100` : equals(first?.name ?? "id", "…");
  const subjects = [...schema.filterable.map(({ name }) => nameOf(name)), "id"];
  input.placeholder = example;
  byId("filter-help").textContent = `On ${subjects.join(", ")} or topic, with = != < > IN AND OR NOT. Enter applies it.`;
}

function apply(filter) {
  if (filter !== query.filter) go({ filter, k: PAGE });
}

input.addEventListener("change", () => apply(input.value));
byId("filter-form").addEventListener("submit", (event) => {
  event.preventDefault();
  apply(input.value);
});
byId("filter-clear").addEventListener("click", () => {
  apply("");
  input.focus();
});
