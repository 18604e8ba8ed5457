/** Changes to a tier. Each returns a new sorted list, and marks what it touched as a person's. */

/** @typedef {import("../types.js").Span} Span */

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {Span[]} spans */
const sorted = (spans) => spans.sort((a, b) => a[0] - b[0] || a[1] - b[1]);

/** @param {Span} span */
export const isAutomatic = (span) => span[3] != null;

/** @param {Span} span @param {number} start @param {number} end @returns {Span} */
const trimmed = (span, start, end) => /** @type {Span} */ ([start, end, ...span.slice(2)]);

/** @param {Span} span @param {number} start @param {number} end @returns {Span} */
export const owned = (span, start = span[0], end = span[1]) =>
  span[4] ? [start, end, span[2], null, span[4]] : [start, end, span[2]];

/** A person's span, with only those details that are set. @param {number} start @param {number} end @param {string} label @param {import("../types.js").Details} [details] */
export function makeSpan(start, end, label, details = {}) {
  const set = Object.entries(details).filter(([, value]) => value);
  return owned([start, end, label, null, set.length ? Object.fromEntries(set) : undefined]);
}

/** Remove a stretch from every span. @param {Span[]} spans @param {number} start @param {number} end */
export function cleared(spans, start, end) {
  return spans.flatMap((span) => {
    if (span[1] <= start || span[0] >= end) return [span];
    return [trimmed(span, span[0], start), trimmed(span, end, span[1])].filter(([from, to]) => from < to);
  });
}

/** @param {Span[]} spans @param {Span} span @param {boolean} exclusive  Whether it displaces what it covers. */
export function added(spans, span, exclusive) {
  return sorted([...(exclusive ? cleared(spans, span[0], span[1]) : spans), span]);
}

/**
 * Move one edge of a span. In an exclusive tier, a neighbour that shares the edge moves with it, and no span is
 * pushed to nothing.
 * @param {Span[]} spans @param {Span} span @param {0 | 1} side @param {number} to
 * @param {{exclusive: boolean, length: number}} limits
 * @returns {[Span[], Span]} The tier, and the moved span.
 */
export function withEdge(spans, span, side, to, { exclusive, length }) {
  const neighbour = exclusive ? spans[spans.indexOf(span) + (side ? 1 : -1)] : undefined;
  const shared = neighbour && neighbour[1 - side] === span[side];
  const edge = side
    ? clamp(to, span[0] + 1, !neighbour ? length : shared ? neighbour[1] - 1 : neighbour[0])
    : clamp(to, !neighbour ? 0 : shared ? neighbour[0] + 1 : neighbour[1], span[1] - 1);
  const moved = side ? owned(span, span[0], edge) : owned(span, edge, span[1]);
  const result = spans.map((other) => {
    if (other === neighbour && shared) return side ? owned(other, edge, other[1]) : owned(other, other[0], edge);
    return other === span ? moved : other;
  });
  return [sorted(result), moved];
}
