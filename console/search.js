// The search view: runs the query and shows its hits.

import * as api from "./api.js";
import { card, raised } from "./card.js";
import { offerCommands } from "./commands.js";
import { byId, el, emptyState, errorState, fill } from "./dom.js";
import { showExamples } from "./examples.js";
import { showFilter, suggestFilter } from "./filter.js";
import { counted, milliseconds } from "./format.js";
import { compareModes, missedHits, showMode } from "./modes.js";
import { MAX_K, PAGE, adjust, isBlank, query, requestOf } from "./query.js";
import { showWeights } from "./weights.js";

const STARTERS = 6;
const MOVE = { duration: 220, easing: "ease-out" };

const list = byId("hits");
const opened = new Set();
let schema = null;
let running = false;

// Replaces the items, sliding each record from where it was so that the eye can follow a change of order.
function showCards(cards) {
  const topOf = (item) => item.getBoundingClientRect().top;
  const before = new Map([...list.children].map((item) => [item.dataset.id, topOf(item)]));
  const focusInside = list.contains(document.activeElement);
  fill(list, cards);
  if (focusInside) byId("results").focus({ preventScroll: true });
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  const shifts = cards.map((item) => before.get(item.dataset.id) - topOf(item));
  cards.forEach((item, index) => {
    if (shifts[index]) item.animate({ translate: [`0 ${shifts[index]}px`, "0 0"] }, MOVE);
  });
}

async function starters(asked) {
  const records = await api.someRecords(asked.schema.name, STARTERS);
  if (records.length === 0) {
    const command = el("pre", {}, `akin load ${asked.schema.name} FILE`);
    return { notices: emptyState("This collection has no records yet", command) };
  }
  suggestFilter(asked.schema, records[0]);
  return {
    summary: "Type above, or start from one of these records.",
    cards: records.map((record) => card(asked.schema, record, { opened })),
  };
}

function summaryOf(reply, missed) {
  return [
    el("b", {}, counted(reply.hits.length, "hit")),
    ` · ${reply.exact ? "exact" : "approximate"} · ${milliseconds(reply.tookMs)} ms with explanations`,
    missed.length > 0 && [" · ", el("b.missed-count", {}, `${missed.length} missed`)],
  ];
}

async function hits(asked) {
  const { name, shown } = asked.schema;
  const run = (mode) =>
    api.search(name, { ...requestOf({ ...asked.query, mode }), show: shown.map((field) => field.name), explain: true });
  const { mode, k } = asked.query;
  const reply = await run(mode);
  if (!reply.hits?.length) return { searched: true, notices: emptyState("No hits", el("p", {}, reply.note)) };

  const missed = mode === "clusters" && !reply.exact ? missedHits(reply, await run("exact")) : [];
  const ranked = [...missed, ...reply.hits.map((hit, index) => ({ ...hit, rank: index + 1 }))];
  const scale = Math.max(...ranked.map(raised));
  ranked.sort((a, b) => b.score - a.score);
  suggestFilter(asked.schema, ranked[0]);
  return {
    searched: true,
    summary: summaryOf(reply, missed),
    notices: reply.note && el("p.notice", {}, reply.note),
    cards: ranked.map((hit) => card(asked.schema, hit, { rank: hit.rank, scale, opened })),
    more: reply.hits.length === k && k < MAX_K,
  };
}

async function outcomeOf(asked) {
  const { weights } = asked.query;
  if (weights.size && ![...weights.values()].some(Boolean)) {
    return { notices: emptyState("Every weight is zero", el("p", {}, "Raise at least one field's slider.")) };
  }
  try {
    return await (isBlank(asked.query) ? starters(asked) : hits(asked));
  } catch (error) {
    return { notices: errorState("The search failed", error, refresh) };
  }
}

function outdated(asked) {
  const onShow = query.view === "search" && query.collection === schema.name;
  return onShow && (asked.query !== query || asked.schema !== schema);
}

// One search is in flight at a time, and the next takes the query as it then is. So a moving slider gets answers
// as fast as the server gives them, in order, and never builds a queue.
async function refresh() {
  if (running) return;
  running = true;
  byId("results").setAttribute("aria-busy", "true");
  let asked;
  do {
    asked = { query, schema };
    const { searched = false, summary, notices, cards = [], more } = await outcomeOf(asked);
    fill(byId("summary"), summary);
    fill(byId("notices"), notices);
    showCards(cards);
    byId("more-hits").hidden = !more;
    offerCommands(searched && asked);
    compareModes(searched && asked.query);
  } while (outdated(asked));
  byId("results").setAttribute("aria-busy", "false");
  running = false;
}

export function showSearch(current) {
  if (schema !== current) opened.clear();
  schema = current;
  const input = byId("text");
  if (input.value !== query.text) input.value = query.text;
  input.placeholder = query.like.length ? "Add words to the examples" : `Search ${schema.name}`;
  showExamples(schema);
  showWeights(schema);
  showFilter(schema);
  showMode();
  refresh();
}

byId("text").addEventListener("input", ({ target }) => adjust({ text: target.value, k: PAGE }));
byId("query").addEventListener("submit", (event) => {
  event.preventDefault();
  adjust({});
});
byId("more-hits").addEventListener("click", () => adjust({ k: Math.min(query.k + PAGE, MAX_K) }));
