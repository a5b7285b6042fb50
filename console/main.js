// Start-up, the header, and the choice of view.

import * as api from "./api.js";
import { byId, el, emptyState, errorState, fill } from "./dom.js";
import { showHealth } from "./health.js";
import { BLANK, addressOf, adjust, go, query, watchQuery } from "./query.js";
import { Schema } from "./schema.js";
import { showSearch } from "./search.js";
import { setUpToken } from "./token.js";
import { showTopics } from "./topics.js";

const links = document.querySelectorAll("nav a");
const picker = byId("collection");
let schemas = [];
let failure = null;

function reveal(id) {
  for (const section of document.querySelectorAll("main > section")) section.hidden = section.id !== id;
}

function showHeader() {
  for (const link of links) {
    link.href = addressOf({ view: link.dataset.view });
    link.ariaCurrent = link.dataset.view === query.view ? "page" : null;
  }
  picker.value = query.collection;
  document.title = [query.text.trim(), query.collection, "Akin"].filter(Boolean).join(" · ");
}

function whyNoCollection() {
  if (failure) return errorState("The collections could not be listed", failure, start);
  const again = el("button", { type: "button", onclick: start }, "Look again");
  if (schemas.length > 0) {
    return emptyState(`There is no collection named ${query.collection}`, el("p", {}, "Choose another above."), again);
  }
  const how = el("p", {}, "Load a file of JSON Lines, CSV, BibTeX or RIS into this server:");
  return emptyState("No collections yet", how, el("pre", {}, "akin load NAME FILE"), again);
}

function show() {
  // A restore's temporary collections start with _ and so come first.
  const first = schemas.find(({ name }) => !name.startsWith("_")) ?? schemas[0];
  if (!query.collection && first) return adjust({ collection: first.name });
  const schema = schemas.find(({ name }) => name === query.collection);
  showHeader();
  reveal(schema || query.view === "health" ? query.view : "problem");
  if (query.view === "health") showHealth();
  else if (!schema) fill(byId("problem"), whyNoCollection());
  else if (query.view === "topics") showTopics(schema);
  else showSearch(schema);
}

async function start() {
  try {
    schemas = (await api.collections()).map((collection) => new Schema(collection));
    failure = null;
  } catch (error) {
    schemas = [];
    failure = error;
  }
  fill(picker, schemas.map(({ name }) => el("option", { value: name }, name)));
  picker.hidden = schemas.length === 0;
  show();
  if (!failure && query.view !== "health") showHealth();
  // On a touch screen the keyboard would cover the page.
  if (!matchMedia("(pointer: coarse)").matches) byId("text").focus();
}

picker.addEventListener("change", () => go({ ...BLANK, view: query.view, collection: picker.value }));
addEventListener("keydown", (event) => {
  const typing = event.target.matches("input:is([type=text], [type=search], [type=password])");
  if (event.key !== "/" || typing || event.ctrlKey || event.metaKey || byId("search").hidden) return;
  event.preventDefault();
  byId("text").select();
  byId("text").focus();
});
setUpToken(start);
watchQuery(show);
start();
