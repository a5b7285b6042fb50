// Text with its matching words marked.

import { el } from "./dom.js";

const LEAD = 70; // characters kept before the first match of an excerpt

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

// Cuts a text into pieces at the matches, which are ranges of UTF-8 bytes and may overlap: a whole name and its
// parts, or pairs of Chinese characters.
function piecesOf(text, matches) {
  const utf8 = encoder.encode(text);
  const pieces = [];
  let done = 0;
  const take = (end, marked) => {
    if (end <= done) return;
    const part = decoder.decode(utf8.subarray(done, end));
    if (pieces.at(-1)?.marked === marked) pieces.at(-1).text += part;
    else pieces.push({ text: part, marked });
    done = end;
  };
  for (const { start = 0, end = 0 } of [...matches].sort((a, b) => (a.start ?? 0) - (b.start ?? 0))) {
    take(start, false);
    take(end, true);
  }
  take(utf8.length, false);
  return pieces;
}

// Cuts only at a space or between code points.
const head = (text, length) => text.slice(0, length).replace(/\s\S{0,20}$|[\ud800-\udbff]$/, "");
const tail = (text, length) => text.slice(-length).replace(/^\S{0,20}\s|^[\udc00-\udfff]/, "");

// About `length` characters that take in the first match.
function excerpt(pieces, length) {
  const [first, second] = pieces;
  const total = pieces.reduce((sum, { text }) => sum + text.length, 0);
  if (total > length && second && !first.marked && first.text.length > Math.max(LEAD, length / 2)) {
    first.text = `… ${tail(first.text, Math.max(LEAD, length - (total - first.text.length)))}`;
    length += 2;
  }
  const kept = [];
  for (const piece of pieces) {
    if (piece.text.length > length) {
      return [...kept, { ...piece, text: head(piece.text, length) }, { text: " …", marked: false }];
    }
    kept.push(piece);
    length -= piece.text.length;
  }
  return kept;
}

// The nodes for a field's values, joined by commas. `matches` is FieldScore.matches.
export function marked(values, matches = [], length = Infinity) {
  const pieces = [];
  values.forEach((value, item) => {
    const own = matches.filter((match) => (match.item ?? 0) === item);
    for (const piece of [...(item ? [{ text: ", ", marked: false }] : []), ...piecesOf(String(value), own)]) {
      if (!piece.marked && pieces.at(-1)?.marked === false) pieces.at(-1).text += piece.text;
      else pieces.push(piece);
    }
  });
  return excerpt(pieces, length).map(({ text, marked }) => (marked ? el("mark", {}, text) : text));
}
