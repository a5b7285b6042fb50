// The mode switch, with what each mode costs and finds for the current query.

import * as api from "./api.js";
import { byId, el, fill } from "./dom.js";
import { count, milliseconds } from "./format.js";
import { MODES, adjust, go, query, requestOf } from "./query.js";
import { setSlider } from "./weights.js";

const SETTLE_MS = 250; // comparing takes more searches, so it waits until the query rests
const MOST_VISITS = 90;
const ABOUT = {
  auto: "The cheapest plan that finds 99% of the true hits on average",
  clusters: "Scores only the members of the nearest clusters",
  exact: "Always the true best hits",
};

const rows = MODES.map((mode) => {
  const radio = el("input", { type: "radio", name: "mode", value: mode, onchange: () => go({ mode }) });
  const cells = [0, 1, 2].map(() => el("td", {}));
  const label = el("th", { scope: "row" }, el("label", { title: ABOUT[mode] }, radio, mode));
  return { mode, radio, cells, row: el("tr", { "data-mode": mode }, label, cells) };
});
let timer = 0;

// The hits of `exact` that `reply` lacks, each with its true rank.
export function missedHits(reply, exact) {
  const found = new Set(reply.hits?.map(({ id }) => id));
  return (exact.hits ?? []).map((hit, index) => ({ ...hit, trueRank: index + 1 })).filter(({ id }) => !found.has(id));
}

function showFigures(replies) {
  const exact = replies.get("exact");
  const total = exact?.hits?.length;
  for (const { mode, cells } of rows) {
    const reply = replies.get(mode);
    cells[0].textContent = reply ? milliseconds(reply.tookMs) : "–";
    cells[1].textContent = reply ? count(reply.recordsScored) : "–";
    cells[2].textContent = reply && total ? `${total - missedHits(reply, exact).length}/${total}` : "–";
  }
  byId("modes").classList.remove("stale");
}

// One at a time and without fields or explanations, so that the times are those of the searches alone. The first
// would pay for waking the server's caches, so it runs again at the end.
async function compare(compared) {
  const replies = new Map();
  for (const mode of [...MODES, MODES[0]]) {
    // A failure shows as a dash here; the search itself reports the cause.
    replies.set(mode, await api.search(compared.collection, requestOf({ ...compared, mode })).catch(() => null));
    if (compared !== query) return;
  }
  showFigures(replies);
}

export function compareModes(compared) {
  clearTimeout(timer);
  if (compared) timer = setTimeout(compare, SETTLE_MS, compared);
  else showFigures(new Map());
}

export function showMode() {
  clearTimeout(timer);
  byId("modes").classList.add("stale");
  for (const { mode, radio, row } of rows) {
    radio.checked = mode === query.mode;
    row.classList.toggle("chosen", radio.checked);
  }
  const visit = byId("visit");
  byId("visit-row").hidden = query.mode !== "clusters";
  byId("visit-value").value = query.visit;
  visit.max = Math.max(MOST_VISITS, query.visit, visit.max);
  setSlider(visit, query.visit);
}

fill(byId("modes").tBodies[0], rows.map(({ row }) => row));
byId("visit").addEventListener("input", ({ target }) => adjust({ visit: target.valueAsNumber }));
