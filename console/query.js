// The query, which is the whole state of the page, and its form in the address.
//
// It lives after the #, which browsers send to no server, so no proxy logs what people search for.

export const MODES = ["auto", "clusters", "exact"];
export const PAGE = 10;
export const MAX_K = 1000;

const VIEWS = ["search", "topics", "health"];
const WEIGHT = "w.";
const ADDRESS_DELAY_MS = 200; // Safari refuses history updates as frequent as a slider's events

function whole(text, fallback, most) {
  const value = Number(text);
  return Number.isInteger(value) && value > 0 ? Math.min(value, most) : fallback;
}

const oneOf = (choices, text) => (choices.includes(text) ? text : choices[0]);

function parse(hash) {
  const params = new URLSearchParams(hash.slice(1));
  const weights = [...params]
    .filter(([key]) => key.startsWith(WEIGHT))
    .map(([key, value]) => [key.slice(WEIGHT.length), whole(value, 0, 100)]);
  return {
    view: oneOf(VIEWS, params.get("view")),
    collection: params.get("collection") ?? "",
    text: params.get("text") ?? "",
    like: params.getAll("like"),
    unlike: params.getAll("unlike"),
    weights: new Map(weights), // slider positions, 0 to 100; empty for the collection's defaults
    filter: params.get("filter") ?? "",
    mode: oneOf(MODES, params.get("mode")),
    visit: whole(params.get("visit"), 21, 3 * 65535),
    k: whole(params.get("k"), PAGE, MAX_K),
  };
}

export const BLANK = parse("");

export let query = parse(location.hash);
let listener = null;
let pendingWrite = 0;

export function addressOf(patch) {
  const params = new URLSearchParams();
  for (const [key, value] of Object.entries({ ...query, ...patch })) {
    if (value instanceof Map) value.forEach((position, field) => params.append(WEIGHT + field, position));
    else if (Array.isArray(value)) value.forEach((id) => params.append(key, id));
    else if (value !== BLANK[key]) params.append(key, value);
  }
  return `#${params}`;
}

function writeAddress() {
  clearTimeout(pendingWrite);
  history.replaceState(null, "", addressOf({}));
}

// A change that the Back button skips, such as a keystroke or a slider's move.
export function adjust(patch) {
  query = { ...query, ...patch };
  clearTimeout(pendingWrite);
  pendingWrite = setTimeout(writeAddress, ADDRESS_DELAY_MS);
  listener();
}

// A change that the Back button undoes.
export function go(patch) {
  writeAddress();
  query = { ...query, ...patch };
  history.pushState(null, "", addressOf({}));
  listener();
}

export function watchQuery(changed) {
  listener = changed;
  addEventListener("popstate", () => {
    clearTimeout(pendingWrite);
    query = parse(location.hash);
    changed();
  });
}

export const isBlank = ({ text, like }) => !text.trim() && like.length === 0;

// The SearchRequest for a query, without what is at its default.
export function requestOf({ text, like, unlike, weights, filter, mode, visit, k }) {
  const request = {};
  const weighted = [...weights].filter(([, position]) => position > 0);
  if (text.trim()) request.text = text;
  if (like.length) request.like = like;
  if (unlike.length) request.unlike = unlike;
  if (weighted.length) request.weights = Object.fromEntries(weighted.map(([field, at]) => [field, at / 100]));
  if (filter.trim()) request.filter = filter;
  if (mode !== BLANK.mode) request.mode = `MODE_${mode.toUpperCase()}`;
  if (mode === "clusters" && visit !== BLANK.visit) request.visit = visit;
  if (k !== BLANK.k) request.k = k;
  return request;
}
