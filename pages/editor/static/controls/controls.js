/** What surrounds the timeline in Marking. It is built once for a recording, and updated at every frame. */
import { isSameLabel, votesByDiagnosis, withTyped } from "../annotations/diagnoses.js";
import { describeMurmur } from "../annotations/murmur_edits.js";
import { DETAILS, isAutomatic, LABEL } from "../annotations/spans.js";
import { meaningOf } from "../commands/marking.js";
import { isDescribing } from "../commands/murmurs.js";
import { giveLabel } from "../commands/verdicts.js";
import { preferences } from "../preferences.js";
import { CommentField, diagnosisButtons, mixedDiagnoses, progressOf, suggestionCard } from "./answers.js";
import { box, element, setShown } from "./dom.js";
import { SidePanel } from "./side_panel.js";
import { Widgets } from "./widgets.js";

/** @typedef {import("../commands.js").Command} Command */
/** @typedef {import("../session.js").Session} Session */

/**
 * What the status line says while nothing is selected, by the main tier.
 * @type {Record<string, string>}
 */
const GUIDES = {
  states:
    "Drag over the sound, then choose a label. In a lane, click a mark or drag its edge. Dashed marks are automatic.",
  beats:
    "Click a beat in its lane to relabel it, or drag it. Click the ECG and choose a label to add one. The wheel zooms.",
};
const SITE_GUIDE = "Space plays, and goes on playing from site to site. Give each its finding, and then the diagnosis.";
const STACK_GUIDE = "Click a site to hear it from there. Each is shown and played at its own gain.";
const ADJUDICATING_GUIDE =
  "Take one version or merge them, then correct the final lanes. Click another's mark to select its stretch.";

export class Controls {
  #widgets;
  #side;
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
    this.#side = new SidePanel(this.#widgets, session);
    /** The rows above the timeline. */
    this.above = [...this.#titleBars(), box("bar", this.#widgets.group("listen"), this.#widgets.group("view"))];
    if (session.state.final) this.above.push(this.#versionsBar());
    /** The column beside it. */
    this.beside = this.#side.node;
    /** The rows below it. */
    this.below = [this.#statusBar(), this.#annotatingRows()];
  }

  /** Bring every control up to date. */
  update() {
    this.#widgets.update();
  }

  /** Paint the pictures among them, if they have changed. */
  paint() {
    this.#side.paint();
  }

  /** Save what has been typed in the comment, without waiting for a pause. */
  finishTyping() {
    this.#comment.finishTyping();
  }

  /** The name and the facts. A patient's come first, and then those of the site in a second row. */
  #titleBars() {
    const { editor } = this;
    const { state, patient } = this.session;
    const widgets = this.#widgets;
    const facts = widgets.text("muted grow", () => [...state.about, progressOf(editor)].join(" · "));
    const buttons = [box("group", ...widgets.buttons("history"), ...widgets.buttons("mode")), widgets.group("queue")];
    const name = element("h1", {}, state.name);
    const described = state.described ? [box("muted grow described", `The dataset says: ${state.described}`)] : [];
    const site = patient.sites.find(({ id }) => id === state.id);
    if (!site) return [box("bar", name, facts, ...buttons), ...described];
    return [
      box("bar", box("patient", patient.title), facts, ...buttons),
      box("bar at-site", name, box("muted", site.name), ...described),
    ];
  }

  /** Each annotator's verdicts, side by side, with the button that takes their version. */
  #versionsBar() {
    const { others } = this.session.state;
    const buttons = this.#widgets.buttons("versions"); // one for each annotator, and then the one that merges
    const cards = others.map(({ parts }, index) => {
      const diagnosis = element("b", {}, String(parts.label || "no diagnosis"));
      const remarks = [];
      if (parts.unsure) remarks.push("unsure");
      if (parts.finding) remarks.push(`here: ${parts.finding}`);
      if (parts.suggestion === "accepted") remarks.push("accepted the suggestion");
      if (parts.quality) remarks.push(`quality ${parts.quality}`);
      if (parts.comment) remarks.push(`“${parts.comment}”`);
      return box("card", buttons[index], diagnosis, remarks.join(", "));
    });
    return box("bar", ...cards, ...buttons.slice(others.length));
  }

  #statusBar() {
    const { session } = this;
    const widgets = this.#widgets;
    const status = widgets.text("muted grow", () => statusText(session));
    status.ariaLive = "polite";
    const suggestion = suggestionCard(widgets, session);
    return box("bar status", status, suggestion, this.#murmurDetails(), widgets.group("describe"));
  }

  #annotatingRows() {
    const { session } = this;
    const { final, patient } = session.state;
    const widgets = this.#widgets;
    // While a murmur is being described, the choices for one detail take the place of the labels.
    const labelsTitle = widgets.text("title", () => (isDescribing(session) ? `Its ${session.askedDetail}?` : "Label"));
    const choices = widgets.shownWhile(box("group choices", ...widgets.buttons("choices")), () =>
      isDescribing(session),
    );
    const labels = widgets.shownWhile(widgets.group("labels"), () => !isDescribing(session));
    const marks = widgets.group("marks", "Marks");
    const rows = box("whole", labelsTitle, box("", choices, labels), box("title of-marks", "Marks"), marks);

    const quality = [widgets.group("quality", "Quality"), this.#comment.node];
    if (patient) {
      const site = box("bar", widgets.group("finding", "Finding at this site"), box("muted", "Quality"), ...quality);
      rows.append(box("title strong", "This site"), site);
      rows.append(box("title strong", final ? "Final diagnosis" : "This patient"), this.#diagnosisBar());
    } else {
      rows.append(box("title", final ? "Final diagnosis" : "Diagnosis"), this.#diagnosisBar());
      rows.append(box("title", "Quality"), box("bar", ...quality));
    }
    return rows;
  }

  /** A list for each detail of a murmur. They show only while a murmur is selected. */
  #murmurDetails() {
    const { session } = this;
    const lists = Object.entries(session.state.murmur).map(([name, values]) => {
      const options = [new Option(`${name}…`, ""), ...values.map((value) => new Option(value))];
      const list = element("select", { name, "aria-label": `Murmur ${name}` }, ...options);
      list.onchange = () => {
        describeMurmur(session, { [name]: list.value });
        session.askedDetail = undefined;
        session.redraw();
      };
      return list;
    });
    const node = box("group details", ...lists, ...this.#widgets.buttons("details"));

    this.#widgets.atEveryFrame(() => {
      const murmur = session.selectedMurmur;
      setShown(node, murmur !== null);
      if (murmur === null) return;
      for (const list of lists) {
        const value = murmur[DETAILS]?.[list.name] ?? "";
        if (list.value !== value) list.value = value;
        list.classList.toggle("asked", list.name === session.askedDetail);
      }
    });
    return node;
  }

  #diagnosisBar() {
    const { state, work } = this.session;
    /** @type {string[]} */
    const othersDiagnoses = [];
    if (!state.final) {
      // the adjudicator has them in the versions bar
      for (const { name, parts } of state.others) {
        if (parts.label) othersDiagnoses.push(`${name}: ${parts.label}`);
      }
    }
    const readers = state.others.filter(({ imported, parts }) => !imported && parts.label);
    const votes = state.final && state.several ? votesByDiagnosis(readers.map(({ parts }) => String(parts.label))) : "";
    const remarks = this.#widgets.text("muted", () => {
      const overruled = overruledReaders(state, work);
      const notes = overruled.length > 0
        ? [`Overruled: ${overruled.join(", ")}. Their marks count only if you take them.`]
        : [mixedDiagnoses(this.session), ...othersDiagnoses];
      return [votes, ...notes].filter(Boolean).join(" · ");
    });
    const diagnoses = diagnosisButtons(this.#widgets, this.session);
    const verdicts = box("group", ...this.#widgets.buttons("unsure"), ...this.#widgets.buttons("done"));
    return box("bar", diagnoses, this.#otherDiagnosisField(), verdicts, remarks);
  }

  #otherDiagnosisField() {
    const field = element("input", {
      className: "other",
      placeholder: "Another diagnosis…",
      "aria-label": "Another diagnosis",
      maxLength: 200,
    });
    field.onchange = () => {
      const { state, work } = this.session;
      const typed = field.value.trim();
      if (typed) giveLabel(this.session, state.several ? withTyped(state, work.value("label"), typed) : typed);
      field.value = "";
      this.session.redraw();
    };
    return field;
  }
}

/**
 * Return the last action's hint, or else what is selected, or else how to begin.
 * @param {Session} session
 */
function statusText({ stillComing, hint, selection, state, mainTier, patient, placeAmongBeats }) {
  if (stillComing) return stillComing;
  if (hint) return hint;
  if (!selection) {
    if (preferences.stacked && patient.sites.length > 1) return STACK_GUIDE;
    if (state.final) return ADJUDICATING_GUIDE;
    return state.patient ? SITE_GUIDE : GUIDES[mainTier];
  }

  const { start, end, span, tier } = selection;
  const startSeconds = (start / state.rate).toFixed(3);
  const endSeconds = (end / state.rate).toFixed(3);
  const lengthMs = Math.round(((end - start) / state.rate) * 1000);
  const stretch = `${startSeconds} to ${endSeconds} s, ${lengthMs} ms`;
  if (!span) return `Selected: ${stretch}. Now choose its label.`;

  const origin = isAutomatic(span) ? "automatic" : span[DETAILS]?.origin;
  const name = origin ? `${span[LABEL]} (${origin})` : span[LABEL];
  if (tier !== "beats") return `${name}: ${stretch}. `;
  const meaning = meaningOf(state, tier, span[LABEL]);
  const beat = meaning ? `${name}, ${meaning}, at ${startSeconds} s` : `${name} at ${startSeconds} s`;
  return placeAmongBeats?.beat === span ? `${beat}: ${placeAmongBeats.text}.` : `${beat}.`;
}

/**
 * Return the names of the readers who gave another diagnosis, or another finding at this site, than the final one.
 * @param {import("../types.js").State} state
 * @param {import("../annotations/work.js").Work} work
 */
function overruledReaders({ final, others }, work) {
  if (!final) return [];
  /** @type {(theirs: unknown, decided: string) => boolean} */
  const differs = (theirs, decided) => Boolean(theirs && decided && !isSameLabel(String(theirs), decided));
  const diagnosis = work.value("label") || work.value("unsure");
  const finding = work.value("finding");
  return others
    .filter(({ imported }) => !imported)
    .filter(({ parts }) => differs(parts.label || parts.unsure, diagnosis) || differs(parts.finding, finding))
    .map(({ name }) => name);
}
