/** One person's annotations of a recording, with undo. Every change goes to the outbox at once. */
import { isSameContent } from "./difference.js";

/** @typedef {import("../types.js").Parts} Parts */
/** @typedef {import("../types.js").Span} Span */
/** @typedef {{work: Work, parts: Parts}} Step  The earlier content of the parts that one edit changed. */

/**
 * The content of a final tier on which there is no decision, so that the readers' marks count. An empty list would
 * decide that there is nothing to mark.
 */
export const UNDECIDED = "";

/** Some parts and their versions: those of one recording, or those that all of a patient's sites share. */
export class Ledger {
  /**
   * @param {{recording: number, name: string, wholePatient: boolean}} address  Where its edits are sent.
   * @param {{parts: Parts, versions: Record<string, number>, undecided?: Parts, decided?: string[]}} saved
   * @param {import("./outbox.js").Outbox} outbox
   */
  constructor(address, saved, outbox) {
    this.address = address;
    this.outbox = outbox;
    this.parts = { ...saved.parts };
    this.versions = { ...saved.versions };
    this.undecided = saved.undecided ?? {};
    for (const tier of Object.keys(this.undecided)) if (!saved.decided?.includes(tier)) this.parts[tier] = UNDECIDED;
    // Edits that have not reached the server are newer than what it sent.
    for (const edit of outbox.editsOf(address.recording)) {
      if (Boolean(edit.wholePatient) !== address.wholePatient) continue;
      const editedVersion = edit.base ?? this.versions[edit.part] ?? 0;
      this.parts[edit.part] = edit.content;
      this.versions[edit.part] = editedVersion + 1;
    }
  }

  /**
   * Return what the editor shows for a part.
   * @param {string} part
   */
  shown(part) {
    return this.parts[part] === UNDECIDED && part in this.undecided ? this.undecided[part] : this.parts[part];
  }

  /**
   * Give a part new content, and send it.
   * @param {string} part
   * @param {import("../types.js").Content} content
   */
  write(part, content) {
    const base = this.versions[part] ?? 0;
    this.parts[part] = content;
    this.versions[part] = base + 1;
    this.outbox.add({ ...this.address, part, base, content });
  }
}

/** The steps to undo and redo. A patient's sites share them, so an edit can be taken back after moving on. */
export class UndoHistory {
  /** @type {Step[]} */
  #undoSteps = [];
  /** @type {Step[]} */
  #redoSteps = [];

  get canUndo() {
    return this.#undoSteps.length > 0;
  }

  get canRedo() {
    return this.#redoSteps.length > 0;
  }

  /** @param {Step} step */
  record(step) {
    this.#undoSteps.push(step);
    this.#redoSteps = [];
  }

  /** Take the last step back, and return the ID of the recording in which it was made. */
  undo() {
    return this.#move(this.#undoSteps, this.#redoSteps);
  }

  /** Make the last undone step again, and return the ID of its recording. */
  redo() {
    return this.#move(this.#redoSteps, this.#undoSteps);
  }

  /**
   * @param {Step[]} from
   * @param {Step[]} to
   */
  #move(from, to) {
    const step = from.pop();
    if (!step) return undefined;
    to.push({ work: step.work, parts: step.work.apply(step.parts) });
    return step.work.state.id;
  }
}

export class Work {
  #own;
  #shared;
  #history;

  /**
   * @param {import("../types.js").State} state
   * @param {import("./outbox.js").Outbox} outbox
   * @param {Ledger | null} shared  The patient's parts, which take the place of the recording's own of that name.
   * @param {UndoHistory} history
   */
  constructor(state, outbox, shared, history) {
    this.state = state;
    this.outbox = outbox;
    this.#own = new Ledger({ recording: state.id, name: state.name, wholePatient: false }, state, outbox);
    this.#shared = shared;
    this.#history = history;
  }

  /**
   * Return the spans of a tier. One that the recording does not have is undefined.
   * @param {string} tier
   */
  spans(tier) {
    return /** @type {Span[]} */ (this.#own.shown(tier));
  }

  /**
   * Return a value, such as "label" or "comment". One that is not set is "".
   * @param {string} name
   */
  value(name) {
    return /** @type {string} */ (this.#ledgerOf(name).parts[name]);
  }

  /**
   * Give parts new content, as one step to undo. A change that changes nothing on the screen is no step.
   * @param {Parts} changes
   */
  change(changes) {
    const visible = Object.entries(changes).filter(
      ([part, content]) => !isSameContent(content, this.#ledgerOf(part).shown(part)),
    );
    this.replace(Object.fromEntries(visible));
  }

  /**
   * As `change`, but a final tier is decided even if it looks as it did.
   * @param {Parts} changes
   */
  replace(changes) {
    // An adjudicator gives a diagnosis or is unsure, so that changing their mind leaves no earlier answer behind.
    const parts = { ...changes };
    if (this.state.final && changes.label) parts.unsure ??= "";
    if (this.state.final && changes.unsure) parts.label ??= "";
    const replaced = this.apply(parts);
    if (Object.keys(replaced).length > 0) this.#history.record({ work: this, parts: replaced });
  }

  /**
   * Make the changes and send them, with no step to undo. Return the content that they replaced.
   * @param {Parts} changes
   */
  apply(changes) {
    /** @type {Parts} */
    const replaced = {};
    if (this.state.awaited.some((tier) => tier in changes)) return replaced; // it would be saved without those marks
    for (const [part, content] of Object.entries(changes)) {
      const ledger = this.#ledgerOf(part);
      if (!(part in ledger.parts)) continue;
      if (isSameContent(content, ledger.parts[part])) continue;
      replaced[part] = ledger.parts[part];
      ledger.write(part, content);
    }
    return replaced;
  }

  /**
   * Take in the tiers that were awaited.
   * @param {import("../types.js").State} marked  The state, now with all its automatic marks.
   */
  takeAwaited(marked) {
    const latest = new Ledger(this.#own.address, marked, this.outbox);
    for (const tier of this.state.awaited) {
      this.#own.parts[tier] = latest.parts[tier];
      this.#own.versions[tier] = latest.versions[tier];
    }
    this.state.automatic = marked.automatic;
    this.state.awaited = [];
  }

  /** @param {string} part */
  #ledgerOf(part) {
    return this.#shared && part in this.#shared.parts ? this.#shared : this.#own;
  }
}
