// @ts-check
/** What surrounds the sound in Reading: the patient, the chest, the questions and Next. */
import { isMurmur, PHASES, sharedDescription, spansOfMurmur } from "../annotations/murmurs.js";
import { LABEL } from "../annotations/spans.js";
import { hasFoundMurmur, isDescribing, isSuggesting } from "../commands/murmurs.js";
import { preferences } from "../preferences.js";
import { CommentField, diagnosisButtons, mixedDiagnoses, progressOf, suggestionCard } from "./answers.js";
import { chestDiagram } from "./chest.js";
import { box, element } from "./dom.js";
import { Widgets } from "./widgets.js";

/** @typedef {import("../commands.js").Command} Command */
/** @typedef {import("../session.js").Session} Session */

/**
 * These buttons come only once there is something to switch back. Their keys always work.
 * @type {Record<string, () => boolean>}
 */
const SHOWN_WHILE = { Loop: () => preferences.loop, Quieter: () => preferences.gainDb > 0 };

/** It has the same parts as `Controls`, so that the editor can show either. */
export class ReadingControls {
  #widgets;
  #comment;

  /**
   * @param {import("../editor.js").Editor} editor
   * @param {Session} session
   * @param {Command[]} commands
   */
  constructor(editor, session, commands) {
    this.editor = editor;
    this.session = session;
    this.commands = commands;
    this.#widgets = new Widgets(editor, commands);
    this.#comment = new CommentField(this.#widgets, session);
    this.above = [this.#titleBar()];
    this.beside = this.#chest();
    this.below = [this.#listeningBar(), this.#questions()];
  }

  /** Bring every control up to date. */
  update() {
    this.#widgets.update();
  }

  /** Reading has no picture outside the timeline. */
  paint() {}

  finishTyping() {
    this.#comment.finishTyping();
  }

  #titleBar() {
    const { state, patient } = this.session;
    const widgets = this.#widgets;
    const facts = widgets.text("muted grow", () => [...state.about, progressOf(this.editor)].join(" · "));
    const history = this.commands.filter(({ group, name }) => group === "history" && ["Undo", "Keys"].includes(name));
    const buttons = [...history.map((command) => widgets.button(command)), ...widgets.buttons("mode")];
    return box("bar", element("h1", {}, patient.title || state.name), facts, box("group quiet", ...buttons));
  }

  #chest() {
    const { state, patient } = this.session;
    const site = patient.sites.find(({ id }) => id === state.id);
    if (!site) return "";
    return box("side", chestDiagram(this.#widgets, this.session), box("site-name", site.name));
  }

  #listeningBar() {
    const widgets = this.#widgets;
    const buttons = this.commands.filter(({ group }) => group === "listen").map((command) => {
      const condition = SHOWN_WHILE[command.name];
      // Inside a box of its own, because a button shows and hides itself.
      return condition ? widgets.shownWhile(box("later", widgets.button(command)), condition) : widgets.button(command);
    });
    return box("bar listening", box("group", ...buttons), this.#comment.node);
  }

  #questions() {
    const { session } = this;
    const widgets = this.#widgets;
    const [previous, next] = widgets.buttons("queue");
    widgets.atEveryFrame(() => {
      next.classList.toggle("due", Boolean(session.work.value("label") || session.work.value("unsure")));
    });
    const diagnoses = box("bar grow", diagnosisButtons(widgets, session), widgets.group("unsure"));
    const lastRow = box("bar last", diagnoses, box("group", previous, next));
    const [title, answers] = session.state.patient
      ? ["At this site", widgets.group("finding", "Finding at this site")]
      : ["Quality", widgets.group("quality", "Quality")];
    const lastTitle = box("question", session.state.patient ? "This patient" : "Diagnosis");
    return box("questions", box("question", title), answers, ...this.#murmurRow(), lastTitle, lastRow);
  }

  /** The row is there from the start, with a word on what to do, so that no button moves from under a finger. */
  #murmurRow() {
    const { session } = this;
    const widgets = this.#widgets;
    const title = widgets.text("question", () => {
      if (isDescribing(session)) return `Its ${session.askedDetail}?`;
      return hasFoundMurmur(session) ? "The murmur" : "";
    });
    const status = widgets.text("muted", () => statusText(this.editor, session));
    title.ariaLive = status.ariaLive = "polite";
    const atRest = box("bar status", status, ...widgets.buttons("describe"), suggestionCard(widgets, session));
    const choices = widgets.group("choices", "Description of the murmur");
    choices.classList.add("choices");
    widgets.shownWhile(atRest, () => !isDescribing(session));
    widgets.shownWhile(choices, () => isDescribing(session));
    return [title, box("murmur", atRest, choices)];
  }
}

/**
 * Return the last action's hint, or the murmur's description, or else what to do next.
 * @param {import("../editor.js").Editor} editor
 * @param {Session} session
 */
function statusText(editor, session) {
  const { hint, selection, patient, work } = session;
  if (session.stillComing) return session.stillComing;
  if (hint) return hint;
  if (selection && !selection.span) return "Only the selected stretch is played. Click the sound to hear all of it.";
  if (hasFoundMurmur(session)) return descriptionOf(session);
  if (isSuggesting(editor, session)) return "";
  const left = patient.sites.filter((site) => patient.findingAt(site) === "").length;
  if (left > 0) return mixedDiagnoses(session) || `${left} ${left === 1 ? "site" : "sites"} to go.`;
  if (work.value("label") || work.value("unsure")) return "That is all here.";
  return session.state.several ? "Now choose every diagnosis that applies." : "Now choose the diagnosis.";
}

/** @param {Session} session */
function descriptionOf(session) {
  const events = session.spans("events");
  const label = events.find(isMurmur)?.[LABEL] ?? "";
  const descriptions = PHASES.map((phase) => {
    const spans = spansOfMurmur(events, session.spans("states"), label, phase);
    return Object.values(sharedDescription(spans)).join(", ");
  });
  return [...new Set(descriptions)].filter(Boolean).join(" · ") || "It is not described yet.";
}
