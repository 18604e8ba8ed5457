/** One person's annotations of the open recording, with undo. Every change goes to the outbox at once. */

/** @typedef {import("../types.js").Content} Content */
/** @typedef {import("../types.js").Span} Span */
/** @typedef {import("../types.js").Parts} Parts */

export class Work {
  /** @type {Parts[]} */
  past = [];
  /** @type {Parts[]} */
  future = [];

  /** @param {import("../types.js").State} state @param {import("./outbox.js").Outbox} outbox */
  constructor(state, outbox) {
    this.state = state;
    this.outbox = outbox;
    this.parts = { ...state.parts };
    this.versions = { ...state.versions };
    for (const edit of outbox.edits.filter(({ recording }) => recording === state.id)) {
      this.parts[edit.part] = edit.content;
      this.versions[edit.part] = (edit.base ?? this.versions[edit.part] ?? 0) + 1;
    }
  }

  /** @param {string} tier */
  spans(tier) {
    return /** @type {Span[]} */ (this.parts[tier]);
  }

  /** @param {string} name */
  value(name) {
    return /** @type {string} */ (this.parts[name]);
  }

  /** Make one undoable step. @param {Parts} changes */
  change(changes) {
    const before = this.#apply(changes);
    if (!Object.keys(before).length) return;
    this.past.push(before);
    this.future = [];
  }

  undo() {
    const step = this.past.pop();
    if (step) this.future.push(this.#apply(step));
  }

  redo() {
    const step = this.future.pop();
    if (step) this.past.push(this.#apply(step));
  }

  /** @param {Parts} changes @returns {Parts} What they replaced. */
  #apply(changes) {
    /** @type {Parts} */
    const before = {};
    for (const [part, content] of Object.entries(changes)) {
      if (!(part in this.parts)) continue;
      if (JSON.stringify(content) === JSON.stringify(this.parts[part])) continue;
      const base = this.versions[part] ?? 0;
      before[part] = this.parts[part];
      this.parts[part] = content;
      this.versions[part] = base + 1;
      this.outbox.add({ recording: this.state.id, name: this.state.name, part, base, content });
    }
    return before;
  }
}
