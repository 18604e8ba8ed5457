/** Commands that select, label, move and delete marks. */
import * as edits from "../annotations/edits.js";
import { END, isAutomatic, START } from "../annotations/spans.js";
import { shiftedKeys } from "../keys.js";
import { colourOf } from "../timeline/draw_marks.js";

/** @typedef {import("../commands.js").Command} Command */
/** @typedef {import("../session.js").Session} Session */
/** @typedef {import("../types.js").State} State */

/** The first labels have these keys, and the next ones have Shift with these letters. */
const LABEL_DIGITS = "1234567890";
const LABEL_LETTERS = "ASDFGHJKLZ";
const BEAT_LABELS_BESIDE_SOUND = 2;

/**
 * Return the commands that work on marks.
 * @param {Session} session
 * @returns {Command[]}
 */
export function markingCommands(session) {
  /** @param {string} tier */
  const hasAutomaticMarks = (tier) => session.work.spans(tier).some(isAutomatic);
  return [
    ...labelCommands(session),
    {
      group: "marks",
      name: "Accept all",
      keys: ["A"],
      run: () => edits.acceptAll(session),
      enabled: () => session.tiers.some(hasAutomaticMarks),
      title: "Make the automatic marks your own",
    },
    {
      group: "marks",
      name: "Least certain",
      keys: ["U"],
      run: () => session.selectLeastCertain(),
      enabled: () => hasAutomaticMarks(session.mainTier),
    },
    ...phaseCommands(session),
    {
      group: "marks",
      name: "Delete",
      keys: ["Delete", "Backspace"],
      run: () => edits.deleteSelection(session),
      enabled: () => session.selection !== null,
    },
    { group: "keys", name: "Select the next mark", keys: ["Right"], run: () => session.selectNeighbour(1) },
    { group: "keys", name: "Select the previous mark", keys: ["Left"], run: () => session.selectNeighbour(-1) },
    { group: "keys", name: "Select in the next lane", keys: ["T"], run: () => session.selectInNextLane() },
    { group: "keys", name: "Mark's start earlier", keys: ["["], run: () => edits.nudgeEdge(session, START, -1) },
    { group: "keys", name: "Mark's start later", keys: ["]"], run: () => edits.nudgeEdge(session, START, 1) },
    { group: "keys", name: "Mark's end earlier", keys: [","], run: () => edits.nudgeEdge(session, END, -1) },
    { group: "keys", name: "Mark's end later", keys: ["."], run: () => edits.nudgeEdge(session, END, 1) },
    { group: "keys", name: "Cursor forwards", keys: ["Ctrl+Right"], run: () => session.moveCursor(1) },
    { group: "keys", name: "Cursor back", keys: ["Ctrl+Left"], run: () => session.moveCursor(-1) },
    { group: "keys", name: "Begin a selection here", keys: ["B"], run: () => session.beginSelection() },
    { group: "keys", name: "End the selection here", keys: ["E"], run: () => session.endSelection() },
    { group: "keys", name: "Select nothing", keys: ["Escape"], run: () => (session.selection = null) },
  ];
}

/**
 * @param {Session} session
 * @returns {Command[]}
 */
function labelCommands(session) {
  const { state } = session;
  return offeredLabels(state).map(({ tier, label }, index) => ({
    group: "labels",
    name: buttonName(tier, label),
    keys: labelKeys(index),
    run: () => edits.labelSelection(session, tier, label),
    colour: colourOf(label),
    title: meaningOf(state, tier, label),
  }));
}

/**
 * Return the labels that get a button. Beside a heart sound, beats come last and have only their first labels.
 * @param {State} state
 */
function offeredLabels(state) {
  const hasSound = "states" in state.tiers;
  const first = [];
  const last = [];
  for (const [tier, labels] of Object.entries(state.tiers)) {
    const entries = labels.map((label) => ({ tier, label }));
    if (tier === "beats" && hasSound) last.push(...entries.slice(0, BEAT_LABELS_BESIDE_SOUND));
    else first.push(...entries);
  }
  return [...first, ...last];
}

/** @param {number} index */
function labelKeys(index) {
  if (index < LABEL_DIGITS.length) return [LABEL_DIGITS[index]];
  return shiftedKeys(LABEL_LETTERS, index - LABEL_DIGITS.length);
}

/**
 * @param {string} tier
 * @param {string} label
 */
function buttonName(tier, label) {
  if (tier === "rhythm") return `${label} rhythm`;
  if (tier === "beats") return `${label} beat`;
  return label;
}

/**
 * Return what the label of a beat or a rhythm stands for, if that is known.
 * @param {State} state
 * @param {string} tier
 * @param {string} label
 */
export function meaningOf(state, tier, label) {
  // `hasOwn`, because people type labels, and every object inherits names such as "constructor".
  if (tier === "beats" && Object.hasOwn(state.beatNames, label)) return state.beatNames[label];
  if (tier === "rhythm" && Object.hasOwn(state.rhythmNames, label)) return state.rhythmNames[label];
  return undefined;
}

/**
 * Return the commands that change every cardiac cycle at once. Only a heart sound has them.
 * @param {Session} session
 * @returns {Command[]}
 */
function phaseCommands(session) {
  if (!session.tiers.includes("states") || !session.tiers.includes("events")) return [];
  return [
    {
      group: "marks",
      name: "Swap S1 and S2",
      keys: ["X"],
      run: () => edits.swapSounds(session),
      title: "In the selected stretch, or everywhere",
    },
    {
      group: "marks",
      name: "Every systole",
      keys: ["S"],
      run: () => edits.fillPhases(session, "systole"),
      title: "Put the selected event, or a murmur, in every systole",
    },
    {
      group: "marks",
      name: "Every diastole",
      keys: ["D"],
      run: () => edits.fillPhases(session, "diastole"),
      title: "Put the selected event, or a murmur, in every diastole",
    },
  ];
}
