// @ts-check
/** The controls that both modes have: the diagnoses, the comment, and the detector's suggestion. */
import { diagnosesIn } from "../annotations/diagnoses.js";
import { isSuggesting } from "../commands/murmurs.js";
import { diagnosisCommand } from "../commands/verdicts.js";
import { box, element } from "./dom.js";

/** @typedef {import("../session.js").Session} Session */
/** @typedef {import("./widgets.js").Widgets} Widgets */

/** A comment is saved once typing has paused for this long. */
const TYPING_PAUSE_MS = 500;

export class CommentField {
  node = element("input", {
    className: "grow comment",
    placeholder: "Comment",
    "aria-label": "Comment",
    maxLength: 10000,
  });
  /**
   * It is set only while the field holds typing that is not saved.
   * @type {ReturnType<typeof setTimeout> | undefined}
   */
  #typingTimer;

  /**
   * @param {Widgets} widgets
   * @param {Session} session
   */
  constructor(widgets, session) {
    this.session = session;
    this.node.onchange = () => this.finishTyping();
    this.node.oninput = () => {
      clearTimeout(this.#typingTimer);
      this.#typingTimer = setTimeout(() => this.finishTyping(), TYPING_PAUSE_MS);
    };
    widgets.atEveryFrame(() => {
      const saved = session.work.value("comment");
      if (!this.#typingTimer && this.node.value !== saved) this.node.value = saved;
    });
  }

  /** Save what has been typed, without waiting for a pause. */
  finishTyping() {
    if (!this.#typingTimer) return;
    clearTimeout(this.#typingTimer);
    this.#typingTimer = undefined;
    this.session.work.change({ comment: this.node.value });
    this.session.redraw();
  }
}

/**
 * Return the offered diagnoses. One that was typed, or saved earlier, gets a button too.
 * @param {Widgets} widgets
 * @param {Session} session
 */
export function diagnosisButtons(widgets, session) {
  const { state, work } = session;
  const buttons = widgets.group("label", state.several ? "Diagnoses, one or more" : "Diagnosis");
  const withButton = new Set(
    widgets.commands.filter(({ group }) => group === "label").map(({ name }) => name.toLowerCase()),
  );
  widgets.atEveryFrame(() => {
    const label = work.value("label");
    for (const diagnosis of state.several ? diagnosesIn(label) : [label]) {
      if (diagnosis === "" || withButton.has(diagnosis.toLowerCase())) continue;
      withButton.add(diagnosis.toLowerCase());
      buttons.append(widgets.button(diagnosisCommand(session, diagnosis, [])));
    }
  });
  return buttons;
}

/**
 * Return what to say of a patient who has a diagnosis at only some sites, or different ones. Otherwise return "".
 * @param {Session} session
 */
export function mixedDiagnoses({ state, work }) {
  const mixed = state.patient?.mixed ?? [];
  if (mixed.length === 0 || work.value("label")) return "";
  return `So far, some sites have: ${mixed.join(", ")}. Choose one for all.`;
}

/**
 * Return the card that offers the detector's murmur, while there is one to answer.
 * @param {Widgets} widgets
 * @param {Session} session
 */
export function suggestionCard(widgets, session) {
  const heard = widgets.text("", () => {
    const timing = session.pendingSuggestion?.timing;
    if (timing === "diastolic") return "Detector: diastolic rumble, perhaps too faint to hear";
    return timing === "unsure" ? "Detector: murmur, timing unsure" : `Detector: ${timing} murmur`;
  });
  return widgets.shownWhile(
    box("card suggestion", heard, widgets.group("suggestion")),
    () => isSuggesting(widgets.editor, session) && !session.selectedMurmur,
  );
}

/**
 * Return the open patient's place in the queue, and how many in it are done.
 * @param {import("../editor.js").Editor} editor
 */
export function progressOf({ queueIndex, data }) {
  return `${queueIndex + 1} of ${data.queue.length} · ${data.done}\u00a0done`;
}
