/** What the marks say about the heart, and changes to all cycles at once. */
import { added, cleared, isAutomatic, makeSpan } from "./spans.js";

/** @typedef {import("../types.js").Span} Span */

/** @type {Record<string, string>} */
const SWAPPED = { S1: "S2", S2: "S1", systole: "diastole", diastole: "systole" };

/** @param {number[]} values */
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

/** @type {WeakMap<Span[], string>} */
const described = new WeakMap();

/** The heart rate and intervals, from states or from beats. @param {Span[]} spans @param {number} rate @param {boolean} beats */
export function describeRhythm(spans, rate, beats) {
  if (described.has(spans)) return described.get(spans) ?? "";
  const marks = beats ? spans : spans.filter((span) => span[2] === "S1" || span[2] === "S2");
  /** The time in ms to the mark `step` later. @param {string} label @param {number} step */
  const interval = (label, step) => {
    const gaps = marks.flatMap((span, at) => {
      const later = marks[at + step];
      const fits = later && (beats || (span[2] === label && marks[at + 1][2] !== label));
      return fits ? [((later[0] - span[0]) / rate) * 1000] : [];
    });
    return Math.round(median(gaps));
  };
  const cycle = interval("S1", beats ? 1 : 2);
  const intervals = beats ? `RR ${cycle} ms` : `S1–S2 ${interval("S1", 1)} ms · S2–S1 ${interval("S2", 1)} ms`;
  described.set(spans, cycle ? `${Math.round(60_000 / cycle)} beats a minute · ${intervals}` : "");
  return described.get(spans) ?? "";
}

/** Stretches that still have automatic marks, least certain first. @param {Span[]} spans @param {boolean} beats */
export function uncertain(spans, beats) {
  /** @type {Span[][]} */
  const cycles = [];
  for (const span of spans) {
    if (beats || span[2] === "S1" || cycles.at(-1)?.at(-1)?.[1] !== span[0]) cycles.push([]);
    cycles.at(-1)?.push(span);
  }
  return cycles
    .filter((cycle) => cycle.some(isAutomatic))
    .map((cycle) => ({
      start: cycle[0][0],
      end: cycle[cycle.length - 1][1],
      confidence: cycle.reduce((sum, span) => sum + (span[3] ?? 1), 0) / cycle.length,
    }))
    .sort((a, b) => a.confidence - b.confidence);
}

/** Swap S1 with S2, and systole with diastole, where their middles lie in a stretch. @param {Span[]} spans @param {number} start @param {number} end */
export function swapped(spans, start, end) {
  const inside = (/** @type {Span} */ span) => span[0] + span[1] >= 2 * start && span[0] + span[1] <= 2 * end;
  return spans.map((span) => (inside(span) ? makeSpan(span[0], span[1], SWAPPED[span[2]]) : span));
}

/**
 * Put an event like `model` in every phase of one kind, in place of events with its label there. A model that lies
 * within such a phase keeps its share of each.
 * @param {Span[]} events @param {Span[]} states @param {string} phase @param {Span} model
 */
export function inEveryPhase(events, states, phase, model) {
  const phases = states.filter((span) => span[2] === phase);
  const middle = (model[0] + model[1]) / 2;
  const home = phases.find((span) => span[0] <= middle && middle < span[1] && model[1] > model[0]);
  const [from, to] = home ? [model[0], model[1]].map((edge) => (edge - home[0]) / (home[1] - home[0])) : [0, 1];
  const others = events.filter((span) => span[2] !== model[2]);
  let own = events.filter((span) => span[2] === model[2] && !(home && span === model));
  for (const [start, end] of phases) {
    const [first, last] = [Math.max(from, 0), Math.min(to, 1)].map((share) =>
      Math.round(start + share * (end - start)),
    );
    own = added(
      cleared(own, start, end),
      makeSpan(Math.min(first, end - 1), Math.max(last, Math.min(first, end - 1) + 1), model[2], model[4]),
      false,
    );
  }
  return [...others, ...own].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
}
