/** What the marks say about the heart, and changes to all cycles at once. */
import {
  added,
  cleared,
  CONFIDENCE,
  covers,
  DETAILS,
  END,
  isAutomatic,
  LABEL,
  makeSpan,
  middleOf,
  sorted,
  START,
} from "./spans.js";

/** @typedef {import("../types.js").Span} Span */

/** @type {Record<string, string>} */
const OPPOSITE_STATES = { S1: "S2", S2: "S1", systole: "diastole", diastole: "systole" };
const MS_PER_MINUTE = 60_000;

/**
 * The description is wanted at every frame, and a tier's list is replaced whenever the tier changes.
 * @type {WeakMap<Span[], string>}
 */
const descriptions = new WeakMap();

/**
 * Return a line with the heart rate and the median intervals, or "" if there are too few marks.
 * @param {Span[]} spans
 * @param {string} tier  "beats" or "states".
 * @param {number} rate  In Hz.
 */
export function describeRhythm(spans, tier, rate) {
  let description = descriptions.get(spans);
  if (description === undefined) {
    description = tier === "beats" ? describeBeats(spans, rate) : describeStates(spans, rate);
    descriptions.set(spans, description);
  }
  return description;
}

/**
 * @param {Span[]} beats
 * @param {number} rate
 */
function describeBeats(beats, rate) {
  const intervals = [];
  for (let index = 1; index < beats.length; index++) intervals.push(beats[index][START] - beats[index - 1][START]);
  const cycleMs = medianMs(intervals, rate);
  return cycleMs ? `${heartRate(cycleMs)} · RR ${cycleMs} ms` : "";
}

/**
 * @param {Span[]} states
 * @param {number} rate
 */
function describeStates(states, rate) {
  const sounds = states.filter((span) => span[LABEL] === "S1" || span[LABEL] === "S2");
  const cycleMs = medianMs(intervalsFrom(sounds, "S1", 2), rate);
  if (!cycleMs) return "";
  const systoleMs = medianMs(intervalsFrom(sounds, "S1", 1), rate);
  const diastoleMs = medianMs(intervalsFrom(sounds, "S2", 1), rate);
  return `${heartRate(cycleMs)} · S1–S2 ${systoleMs} ms · S2–S1 ${diastoleMs} ms`;
}

/**
 * Return the samples from each sound with this label to a later sound. One that the same sound follows is skipped.
 * @param {Span[]} sounds
 * @param {string} label
 * @param {number} soundsLater  1 for the next sound, and 2 for the one after it.
 */
function intervalsFrom(sounds, label, soundsLater) {
  const intervals = [];
  for (let index = 0; index + soundsLater < sounds.length; index++) {
    if (sounds[index][LABEL] !== label || sounds[index + 1][LABEL] === label) continue;
    intervals.push(sounds[index + soundsLater][START] - sounds[index][START]);
  }
  return intervals;
}

/**
 * Return the median in whole milliseconds, or NaN if there are no intervals.
 * @param {number[]} intervals  In samples.
 * @param {number} rate
 */
function medianMs(intervals, rate) {
  const ascending = [...intervals].sort((a, b) => a - b);
  const median = ascending[Math.floor(ascending.length / 2)];
  return Math.round((median / rate) * 1000);
}

/** @param {number} cycleMs */
function heartRate(cycleMs) {
  return `${Math.round(MS_PER_MINUTE / cycleMs)} beats a minute`;
}

/**
 * Return the cycles that still have automatic marks, with their mean confidence, the least certain first.
 * @param {Span[]} spans
 * @param {string} tier  "beats" or "states".
 */
export function leastCertainFirst(spans, tier) {
  const cycles = tier === "beats" ? spans.map((beat) => [beat]) : cyclesOf(spans);
  const uncertain = [];
  for (const cycle of cycles) {
    if (!cycle.some(isAutomatic)) continue;
    const total = cycle.reduce((sum, span) => sum + (span[CONFIDENCE] ?? 1), 0); // a manual mark is certain
    uncertain.push({ start: cycle[0][START], end: cycle[cycle.length - 1][END], confidence: total / cycle.length });
  }
  return uncertain.sort((a, b) => a.confidence - b.confidence);
}

/**
 * Group states into cycles. A cycle begins at each S1, and after each gap.
 * @param {Span[]} states
 */
function cyclesOf(states) {
  /** @type {Span[][]} */
  const cycles = [];
  let previousEnd = null;
  for (const span of states) {
    if (span[LABEL] === "S1" || span[START] !== previousEnd) cycles.push([]);
    cycles[cycles.length - 1].push(span);
    previousEnd = span[END];
  }
  return cycles;
}

/**
 * Return the states with S1 and S2 swapped, and systole and diastole too, where their middles lie in a stretch.
 * @param {Span[]} states
 * @param {number} start
 * @param {number} end
 */
export function withSoundsSwapped(states, start, end) {
  return states.map((span) => {
    const middle = middleOf(span);
    if (middle < start || middle > end) return span;
    return makeSpan(span[START], span[END], OPPOSITE_STATES[span[LABEL]]);
  });
}

/**
 * Return the events with one like `model` in each of `phases`, in place of those that have its label there.
 *
 * If the model lies in one of the phases, each copy takes the same share of its phase. Otherwise it fills it.
 * @param {Span[]} events
 * @param {Span[]} phases  Every systole, or every diastole.
 * @param {Span} model
 */
export function inEveryPhase(events, phases, model) {
  const label = model[LABEL];
  const hasLength = model[END] > model[START];
  const modelsPhase = hasLength ? phases.find((phase) => covers(phase, middleOf(model))) : undefined;
  const otherEvents = events.filter((event) => event[LABEL] !== label);
  let likeEvents = events.filter((event) => event[LABEL] === label);

  let startShare = 0;
  let endShare = 1;
  if (modelsPhase) {
    const phaseLength = modelsPhase[END] - modelsPhase[START];
    startShare = Math.max((model[START] - modelsPhase[START]) / phaseLength, 0);
    endShare = Math.min((model[END] - modelsPhase[START]) / phaseLength, 1);
    likeEvents = likeEvents.filter((event) => event !== model); // its copy replaces it
  }

  for (const [phaseStart, phaseEnd] of phases) {
    const phaseLength = phaseEnd - phaseStart;
    // However short the phase is, the copy gets at least one of its samples.
    const start = Math.min(Math.round(phaseStart + startShare * phaseLength), phaseEnd - 1);
    const end = Math.max(Math.round(phaseStart + endShare * phaseLength), start + 1);
    const copy = makeSpan(start, end, label, model[DETAILS]);
    likeEvents = added(cleared(likeEvents, phaseStart, phaseEnd), copy, { exclusive: false });
  }
  return sorted([...otherEvents, ...likeEvents]);
}
