/** The buttons and fields around the timeline. They are built once for a recording, and updated at every frame. */
import { describeMurmur } from "../annotations/edits.js";
import { describeRhythm } from "../annotations/rhythm.js";
import { DETAILS, isAutomatic, LABEL } from "../annotations/spans.js";
import { meaningOf } from "../commands/marking.js";
import { choiceCommand } from "../commands/verdicts.js";
import { box, element, keyCap, setText } from "./dom.js";

/** @typedef {import("../commands.js").Command} Command */
/** @typedef {import("../session.js").Session} Session */

/**
 * What the status line says while nothing is selected, by the main tier.
 * @type {Record<string, string>}
 */
const GUIDES = {
  states:
    "Drag over the sound, then choose a label. In the lanes, click a mark or drag its edge. " +
    "Dashed marks are automatic. The wheel zooms.",
  beats:
    "Click a beat in its lane to relabel it, or drag it. Click the ECG and choose a label to add one. The wheel zooms.",
};
const ADJUDICATING_GUIDE =
  "Take one version or merge them, then correct the final lanes. Click another's mark to select its stretch.";
/** A comment is saved once typing has paused for this long. */
const TYPING_PAUSE_MS = 500;

export class Controls {
  /**
   * Each brings one control up to date.
   * @type {(() => void)[]}
   */
  #updates = [];
  #comment = element("input", {
    className: "grow comment",
    placeholder: "Comment",
    "aria-label": "Comment",
    maxLength: 10000,
  });
  /** It is 0 unless the comment holds typing that is not saved. */
  #typingTimer = 0;

  /**
   * @param {import("../editor.js").Editor} editor
   * @param {Session} session
   * @param {Command[]} commands
   */
  constructor(editor, session, commands) {
    this.editor = editor;
    this.session = session;
    this.commands = commands;
    /** The rows above the timeline. */
    this.above = [this.#titleBar(), this.#listeningBar()];
    if (session.state.final) this.above.push(this.#versionsBar());
    /** The rows below it. */
    this.below = [this.#statusBar(), this.#annotatingRows()];
  }

  /** Bring every control up to date. */
  update() {
    for (const update of this.#updates) update();
  }

  /** Save what has been typed in the comment, without waiting for a pause. */
  finishTyping() {
    if (!this.#typingTimer) return;
    clearTimeout(this.#typingTimer);
    this.#typingTimer = 0;
    this.session.work.change({ comment: this.#comment.value });
    this.session.redraw();
  }

  #titleBar() {
    const { editor } = this;
    const { state } = this.session;
    const facts = this.#liveText("muted grow", () => {
      const placeInQueue = `${editor.queueIndex + 1} of ${editor.data.queue.length}`;
      return [placeInQueue, editor.data.dataset, ...state.about].join(" · ");
    });
    const title = element("h1", {}, state.name);
    return box("bar", title, facts, editor.saveStatus, this.#group("history"), this.#group("queue"));
  }

  #listeningBar() {
    const { work, mainTier, state } = this.session;
    const rhythm = this.#liveText("muted grow rhythm", () =>
      describeRhythm(work.spans(mainTier), mainTier, state.rate),
    );
    return box("bar", this.#group("listen"), this.#group("view"), rhythm);
  }

  /** Each annotator's verdicts, side by side, with the button that takes their version. */
  #versionsBar() {
    const { others } = this.session.state;
    const buttons = this.#buttons("versions"); // one for each annotator, and then the one that merges
    const cards = others.map(({ parts }, index) => {
      const diagnosis = element("b", {}, String(parts.label || "no diagnosis"));
      const remarks = [];
      if (parts.unsure) remarks.push("unsure");
      if (parts.quality) remarks.push(`quality ${parts.quality}`);
      if (parts.comment) remarks.push(`“${parts.comment}”`);
      return box("card", buttons[index], diagnosis, remarks.join(", "));
    });
    return box("bar", ...cards, ...buttons.slice(others.length));
  }

  #statusBar() {
    const status = this.#liveText("muted", () => statusText(this.session));
    return box("bar status", status, this.#murmurDetails());
  }

  #annotatingRows() {
    const diagnosisTitle = this.session.state.final ? "Final diagnosis" : "Diagnosis";
    const rows = box("whole");
    rows.append(box("title", "Label"), this.#group("labels"));
    rows.append(box("title", "Marks"), this.#group("marks"));
    rows.append(box("title", diagnosisTitle), this.#diagnosisBar());
    rows.append(box("title", "Quality"), box("bar", this.#group("quality"), this.#commentField()));
    return rows;
  }

  /**
   * @param {string} className
   * @param {() => string} text
   */
  #liveText(className, text) {
    const node = box(className);
    this.#updates.push(() => setText(node, text()));
    return node;
  }

  /** @param {string} group */
  #group(group) {
    return box("group", ...this.#buttons(group));
  }

  /** @param {string} group */
  #buttons(group) {
    return this.commands.filter((command) => command.group === group).map((command) => this.#button(command));
  }

  /** @param {Command} command */
  #button(command) {
    const text = element("span");
    const onclick = () => this.editor.run(command);
    const title = command.title ?? command.name;
    const button = element("button", { onclick, "aria-label": command.name, title }, text);
    if (command.keys.length > 0 && command.group !== "history") button.append(keyCap(command.keys[0]));
    if (command.colour) button.style.borderLeft = `5px solid ${command.colour}`;

    this.#updates.push(() => {
      const disabled = command.enabled ? !command.enabled() : false;
      const pressed = command.pressed ? String(command.pressed()) : null;
      setText(text, command.text ? command.text() : command.name);
      if (button.disabled !== disabled) button.disabled = disabled;
      if (button.ariaPressed !== pressed) button.ariaPressed = pressed;
    });
    return button;
  }

  /** A list for each detail of a murmur. They show only while a murmur is selected. */
  #murmurDetails() {
    const { session } = this;
    const lists = Object.entries(session.state.murmur).map(([name, values]) => {
      const options = [new Option(`${name}…`, ""), ...values.map((value) => new Option(value))];
      const list = element("select", { name, "aria-label": `Murmur ${name}` }, ...options);
      list.onchange = () => {
        describeMurmur(session, name, list.value);
        session.redraw();
      };
      return list;
    });
    const node = box("group details", ...lists);

    this.#updates.push(() => {
      const murmur = selectedMurmur(session);
      const hidden = murmur === null;
      if (node.hidden !== hidden) node.hidden = hidden;
      if (murmur === null) return;
      for (const list of lists) list.value = murmur[DETAILS]?.[list.name] ?? "";
    });
    return node;
  }

  #diagnosisBar() {
    const { state } = this.session;
    const othersDiagnoses = [];
    if (!state.final) {
      // the adjudicator has them in the versions bar
      for (const { name, parts } of state.others) {
        if (parts.label) othersDiagnoses.push(`${name}: ${parts.label}`);
      }
    }
    const others = box("muted", othersDiagnoses.join(" · "));
    return box("bar", this.#diagnosisButtons(), this.#otherDiagnosisField(), this.#group("unsure"), others);
  }

  /** The offered diagnoses. One that was typed, or saved earlier, gets a button too. */
  #diagnosisButtons() {
    const { session } = this;
    const buttons = this.#group("label");
    const withButton = new Set(session.state.diagnoses.map((name) => name.toLowerCase()));
    this.#updates.push(() => {
      const diagnosis = session.work.value("label");
      if (diagnosis === "" || withButton.has(diagnosis.toLowerCase())) return;
      withButton.add(diagnosis.toLowerCase());
      buttons.append(this.#button(choiceCommand(session, "label", diagnosis, [])));
    });
    return buttons;
  }

  #otherDiagnosisField() {
    const field = element("input", {
      className: "other",
      placeholder: "Another diagnosis…",
      "aria-label": "Another diagnosis",
      maxLength: 200,
    });
    field.onchange = () => {
      const diagnosis = field.value.trim();
      if (diagnosis) this.session.work.change({ label: diagnosis });
      field.value = "";
      this.session.redraw();
    };
    return field;
  }

  #commentField() {
    const field = this.#comment;
    field.onchange = () => this.finishTyping();
    field.oninput = () => {
      clearTimeout(this.#typingTimer);
      this.#typingTimer = setTimeout(() => this.finishTyping(), TYPING_PAUSE_MS);
    };
    this.#updates.push(() => {
      const saved = this.session.work.value("comment");
      if (!this.#typingTimer && field.value !== saved) field.value = saved;
    });
    return field;
  }
}

/** @param {Session} session */
function selectedMurmur({ selection }) {
  if (selection?.tier !== "events" || !selection.span) return null;
  return selection.span[LABEL].toLowerCase().includes("murmur") ? selection.span : null;
}

/**
 * Return the last action's hint, or else what is selected, or else how to begin.
 * @param {Session} session
 */
function statusText({ hint, selection, state, mainTier }) {
  if (hint) return hint;
  if (!selection) return state.final ? ADJUDICATING_GUIDE : GUIDES[mainTier];

  const { start, end, span, tier } = selection;
  const startSeconds = (start / state.rate).toFixed(3);
  const endSeconds = (end / state.rate).toFixed(3);
  const lengthMs = Math.round(((end - start) / state.rate) * 1000);
  const stretch = `${startSeconds} to ${endSeconds} s, ${lengthMs} ms`;
  if (!span) return `Selected: ${stretch}. Now choose its label.`;

  const name = isAutomatic(span) ? `${span[LABEL]} (automatic)` : span[LABEL];
  if (tier !== "beats") return `${name}: ${stretch}. `;
  const meaning = meaningOf(state, tier, span[LABEL]);
  return meaning ? `${name}, ${meaning}, at ${startSeconds} s.` : `${name} at ${startSeconds} s.`;
}
