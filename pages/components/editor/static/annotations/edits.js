/** What a person can do to the marks of the open recording. Each edit is one step to undo. */
import { inEveryPhase, withSoundsSwapped } from "./rhythm.js";
import {
  added,
  asManual,
  clamp,
  cleared,
  DETAILS,
  END,
  LABEL,
  makeSpan,
  movedTo,
  START,
  withEdgeMoved,
} from "./spans.js";

/** @typedef {import("../session.js").Session} Session */
/** @typedef {import("../types.js").Parts} Parts */
/** @typedef {import("../types.js").Side} Side */
/** @typedef {import("../types.js").Span} Span */

/** No heart beats twice within this time, so a beat that is this near the cursor is the one that is meant. */
const SAME_BEAT_S = 0.05;
const NUDGES_PER_VIEW = 800;

/**
 * Return whether a tier's spans cannot overlap.
 * @param {string} tier
 */
function isExclusive(tier) {
  return tier !== "events";
}

/**
 * Label the selected stretch, or relabel the selected mark.
 * @param {Session} session
 * @param {string} tier
 * @param {string} label
 */
export function labelSelection(session, tier, label) {
  if (tier === "beats") {
    labelBeats(session, label);
  } else if (session.selection) {
    const { start, end, span } = session.selection;
    const details = span?.[LABEL] === label ? span[DETAILS] : {};
    putSpan(session, tier, makeSpan(start, end, label, details));
  } else {
    session.hint = "Drag over the signal first, then choose the label.";
  }
}

/**
 * Relabel the beats in the selection, or the beat at the cursor. If there is none, add one. A beat is one sample long.
 * @param {Session} session
 * @param {string} label
 */
function labelBeats(session, label) {
  const { selection, cursor, state } = session;
  const { start, end } = selection ?? { start: cursor, end: cursor };
  const margin = selection ? 0 : SAME_BEAT_S * state.rate;
  const beats = session.spans("beats");
  const chosen = beats.filter((beat) => beat[START] >= start - margin && beat[START] < end + margin);

  if (chosen.length > 1) {
    const relabelled = beats.map((beat) => (chosen.includes(beat) ? makeSpan(beat[START], beat[END], label) : beat));
    session.work.change({ beats: relabelled });
    return;
  }
  const middle = Math.min(Math.floor((start + end) / 2), state.length - 1);
  const position = chosen.length === 1 ? chosen[0][START] : middle;
  putSpan(session, "beats", makeSpan(position, position + 1, label));
}

/**
 * Set one detail of the selected murmur. An empty value removes it.
 * @param {Session} session
 * @param {string} name
 * @param {string} value
 */
export function describeMurmur(session, name, value) {
  const { tier, span } = session.selection ?? {};
  if (!tier || !span) return;
  const details = { ...span[DETAILS], [name]: value };
  putSpan(session, tier, makeSpan(span[START], span[END], span[LABEL], details));
}

/**
 * Delete the selected mark, or the marks in the selected stretch: in its lane, or else in every lane.
 * @param {Session} session
 */
export function deleteSelection(session) {
  if (!session.selection) return;
  const { start, end, tier: lane, span: selected } = session.selection;
  /** @type {Parts} */
  const parts = {};
  for (const tier of lane ? [lane] : session.tiers) {
    const spans = session.spans(tier);
    parts[tier] = selected ? spans.filter((span) => span !== selected) : cleared(spans, start, end);
  }
  replaceParts(session, parts);
}

/**
 * Change whole parts. The selection ends, because its mark may be gone.
 * @param {Session} session
 * @param {Parts} parts
 */
export function replaceParts(session, parts) {
  session.selection = null;
  session.work.change(parts);
}

/**
 * Make every automatic mark a manual one.
 * @param {Session} session
 */
export function acceptAll(session) {
  /** @type {Parts} */
  const parts = {};
  for (const tier of session.tiers) parts[tier] = session.spans(tier).map(asManual);
  replaceParts(session, parts);
}

/**
 * Show an edge in a new place. `commitPreview` then saves it. A beat moves as a whole.
 * @param {Session} session
 * @param {{tier: string, span: Span, side: Side}} edge
 * @param {number} to  In samples.
 */
export function previewEdge(session, { tier, span, side }, to) {
  const { length } = session.state;
  const saved = session.work.spans(tier);
  const { spans, moved } =
    tier === "beats"
      ? withBeatMoved(saved, span, clamp(to, 0, length - 1))
      : withEdgeMoved(saved, span, side, to, { exclusive: isExclusive(tier), length });
  session.preview = { tier, spans };
  session.select(tier, moved);
}

/**
 * @param {Span[]} beats
 * @param {Span} beat
 * @param {number} position
 */
function withBeatMoved(beats, beat, position) {
  const moved = movedTo(beat, position, position + 1);
  const others = beats.filter((other) => other !== beat);
  return { spans: added(others, moved, { exclusive: true }), moved };
}

/**
 * Save what `previewEdge` has shown, if anything.
 * @param {Session} session
 */
export function commitPreview(session) {
  if (!session.preview) return;
  const { tier, spans } = session.preview;
  session.preview = null;
  session.work.change({ [tier]: spans });
  if (session.selection?.span) selectStored(session, tier, session.selection.span);
}

/**
 * Move an edge of the selected mark by a small step that suits the zoom.
 * @param {Session} session
 * @param {Side} side
 * @param {1 | -1} direction
 */
export function nudgeEdge(session, side, direction) {
  const { tier, span } = session.selection ?? {};
  if (!tier || !span) return;
  const position = tier === "beats" ? span[START] : span[side];
  const step = Math.max(1, Math.round(session.view.width / NUDGES_PER_VIEW));
  previewEdge(session, { tier, span, side }, position + direction * step);
  commitPreview(session);
}

/**
 * Swap S1 and S2 in the selected stretch, or else everywhere.
 * @param {Session} session
 */
export function swapSounds(session) {
  if (session.selection?.span) session.selection = null; // a mark is no stretch, and is about to be replaced
  const { start, end } = session.selection ?? { start: 0, end: session.state.length };
  session.work.change({ states: withSoundsSwapped(session.spans("states"), start, end) });
}

/**
 * Copy the selected event into every systole or diastole. With none selected, use the first event label.
 * @param {Session} session
 * @param {"systole" | "diastole"} phase
 */
export function fillPhases(session, phase) {
  const { selection, state, view } = session;
  const selectedEvent = selection?.tier === "events" ? selection.span : undefined;
  const model = selectedEvent ?? makeSpan(0, 0, state.tiers.events[0]);
  const label = model[LABEL];
  const phases = session.spans("states").filter((span) => span[LABEL] === phase);
  replaceParts(session, { events: inEveryPhase(session.spans("events"), phases, model) });

  const firstInView = session.spans("events").find((span) => span[LABEL] === label && span[START] >= view.start);
  if (firstInView) session.select("events", firstInView);
  if (phases.length > 0) {
    session.hint = `Marked ${label} in every ${phase}. Describe this one and press again to update them all.`;
  } else {
    session.hint = `No ${phase} is marked yet.`;
  }
}

/**
 * Add a span and select it. It takes the place of the selected mark, if that is in the same tier.
 * @param {Session} session
 * @param {string} tier
 * @param {Span} span
 */
function putSpan(session, tier, span) {
  const kept = session.spans(tier).filter((other) => other !== session.selection?.span);
  session.work.change({ [tier]: added(kept, span, { exclusive: isExclusive(tier) }) });
  selectStored(session, tier, span);
}

/**
 * Select the stored span that equals this one. After an edit that changed nothing, the old objects are still stored.
 * @param {Session} session
 * @param {string} tier
 * @param {Span} span
 */
function selectStored(session, tier, span) {
  /** @param {Span} other */
  const isEqual = (other) => other[START] === span[START] && other[END] === span[END] && other[LABEL] === span[LABEL];
  const stored = session.work.spans(tier).find(isEqual);
  if (stored) session.select(tier, stored);
}
