/** The dialog in which an ECG's beats are reviewed in groups that look alike. */
import { excerpt, groupBeats } from "../annotations/beat_groups.js";
import { replaceParts } from "../annotations/edits.js";
import { END, isAutomatic, LABEL, START, withLabel } from "../annotations/spans.js";
import { beatKeys, meaningOf } from "../commands/marking.js";
import { keyOf } from "../keys.js";
import { sheetOf } from "../timeline/rows.js";
import { box, element, setText } from "./dom.js";

/** @typedef {import("../annotations/beat_groups.js").BeatGroup} BeatGroup */
/** @typedef {import("../session.js").Session} Session */

/** What is drawn of each beat, from its mark. */
const FROM_S = -0.3;
const TO_S = 0.45;
const POINTS = 150;
const MOST_BEATS_DRAWN = 40;
const GUIDE =
  "Each picture lays beats of one shape over each other. Choose a label for the whole group, or step through it. " +
  "From the keyboard: → and ← go between groups, a beat's digit labels one, Enter steps through it, Ctrl+Z undoes.";

/**
 * Open the dialog.
 * @param {import("../editor.js").Editor} editor
 * @param {Session} session
 * @param {() => void} stepThrough  Goes to the next of `session.chosenBeats`.
 */
export function showBeatGroups(editor, session, stepThrough) {
  if (session.stillComing) return; // the status line says so
  const groups = groupBeats(session.spans("beats"), session.signals.traces, session.state.rate);
  const cards = groups.map((group) =>
    groupCard(session, group, () => {
      session.chosenBeats = new Set(group.positions);
      stepThrough();
      editor.closeDialog();
    }),
  );
  const grid = box("beat-groups", ...cards.map(({ node }) => node));
  grid.onkeydown = (event) => {
    if (keyOf(event) !== "Ctrl+Z") return;
    session.patient.history.undo();
    session.selection = null;
    session.redraw();
    for (const card of cards) card.count();
  };
  editor.showDialog("Similar beats", box("beat-review", element("p", { className: "muted" }, GUIDE), grid));
  for (const card of cards) card.paint();
  cards[0].node.focus();
}

/**
 * @param {Session} session
 * @param {BeatGroup} group
 * @param {() => void} stepThrough
 */
function groupCard(session, group, stepThrough) {
  const members = new Set(group.positions);
  const labels = session.state.tiers.beats;
  const size = group.positions.length;
  let title = `${size.toLocaleString()} ${group.early ? "early " : ""}${size === 1 ? "beat" : "beats"}`;
  if (!group.alike) title += " like no other";
  const counts = box("counts");

  function count() {
    const byLabel = new Map();
    for (const beat of session.spans("beats")) {
      const label = isAutomatic(beat) ? "not labelled" : beat[LABEL];
      if (members.has(beat[START])) byLabel.set(label, (byLabel.get(label) ?? 0) + 1);
    }
    const commonestFirst = [...byLabel].sort((a, b) => b[1] - a[1]);
    setText(counts, commonestFirst.map(([label, number]) => `${label} × ${number.toLocaleString()}`).join(", "));
  }

  /** @param {string} label */
  function relabel(label) {
    const beats = session
      .spans("beats")
      .map((beat) => (members.has(beat[START]) ? withLabel(beat, label) : beat));
    replaceParts(session, { beats });
    session.redraw();
    count();
  }

  const options = labels.map(
    (label) => new Option(`${label} ${meaningOf(session.state, "beats", label) ?? ""}`, label),
  );
  const list = element("select", { "aria-label": "Label the whole group" }, new Option("Label all…", ""), ...options);
  list.onchange = () => {
    if (list.value) relabel(list.value);
    list.value = "";
  };
  const canvas = element("canvas", { role: "img", "aria-label": "The group's beats, overlaid" });
  const actions = box("group", list, element("button", { onclick: stepThrough }, "Step through"));
  const properties = { className: "beat-group", tabIndex: 0, role: "group", "aria-label": title };
  const node = element("div", properties, element("b", {}, title), canvas, counts, actions);
  node.onkeydown = (event) => {
    if (event.target !== node) return;
    const key = keyOf(event);
    const label = labels.find((candidate) => beatKeys(candidate).includes(key));
    const beside = { Right: node.nextElementSibling, Left: node.previousElementSibling }[key];
    if (label) relabel(label);
    else if (beside instanceof HTMLElement) beside.focus();
    else if (key === "Enter") stepThrough();
    else return;
    event.preventDefault();
  };
  count();
  return { node, count, paint: () => drawOverlaid(canvas, session, group) };
}

/**
 * Draw an even sample of a group's beats, in the first lead.
 * @param {HTMLCanvasElement} canvas
 * @param {Session} session
 * @param {BeatGroup} group
 */
function drawOverlaid(canvas, { signals, state }, { positions }) {
  const sheet = sheetOf(canvas);
  if (!sheet) return;
  const { pen, width, height, ink } = sheet;
  const [lead] = signals.traces;
  const drawn = Math.min(positions.length, MOST_BEATS_DRAWN);
  pen.strokeStyle = ink;
  pen.globalAlpha = Math.max(0.2, 1 / Math.sqrt(drawn));
  for (let index = 0; index < drawn; index++) {
    const seconds = positions[Math.floor((index * positions.length) / drawn)] / state.rate;
    const values = excerpt(lead, seconds + FROM_S, seconds + TO_S, POINTS);
    const baseline = values.slice().sort()[POINTS / 2];
    pen.beginPath();
    values.forEach((value, point) => {
      pen.lineTo((point * width) / (POINTS - 1), (height / 2) * (1 - (value - baseline) / lead.fullScale));
    });
    pen.stroke();
  }
}
