/** One person's annotations of the open recording, with undo. Every change goes to the outbox at once. */

/** @typedef {import("../types.js").Parts} Parts */
/** @typedef {import("../types.js").Span} Span */

export class Work {
  /**
   * Each step holds the earlier content of the parts that it changed.
   * @type {Parts[]}
   */
  #undoSteps = [];
  /** @type {Parts[]} */
  #redoSteps = [];

  /**
   * @param {import("../types.js").State} state
   * @param {import("./outbox.js").Outbox} outbox
   */
  constructor(state, outbox) {
    this.state = state;
    this.outbox = outbox;
    this.parts = { ...state.parts };
    this.versions = { ...state.versions };
    // Edits that have not reached the server are newer than what it sent.
    for (const edit of outbox.editsOf(state.id)) {
      const editedVersion = edit.base ?? this.versions[edit.part] ?? 0;
      this.parts[edit.part] = edit.content;
      this.versions[edit.part] = editedVersion + 1;
    }
  }

  get canUndo() {
    return this.#undoSteps.length > 0;
  }

  get canRedo() {
    return this.#redoSteps.length > 0;
  }

  /**
   * Return the spans of a tier.
   * @param {string} tier
   */
  spans(tier) {
    return /** @type {Span[]} */ (this.parts[tier]);
  }

  /**
   * Return a whole-recording value, such as "label" or "comment". One that is not set is "".
   * @param {string} name
   */
  value(name) {
    return /** @type {string} */ (this.parts[name]);
  }

  /**
   * Give parts new content, as one step to undo. A change that changes nothing is no step.
   * @param {Parts} changes
   */
  change(changes) {
    const replaced = this.#apply(changes);
    if (Object.keys(replaced).length === 0) return;
    this.#undoSteps.push(replaced);
    this.#redoSteps = [];
  }

  undo() {
    const step = this.#undoSteps.pop();
    if (step) this.#redoSteps.push(this.#apply(step));
  }

  redo() {
    const step = this.#redoSteps.pop();
    if (step) this.#undoSteps.push(this.#apply(step));
  }

  /**
   * Make the changes and send them. Return the content that they replaced.
   * @param {Parts} changes
   */
  #apply(changes) {
    /** @type {Parts} */
    const replaced = {};
    for (const [part, content] of Object.entries(changes)) {
      if (!(part in this.parts)) continue;
      if (JSON.stringify(content) === JSON.stringify(this.parts[part])) continue;
      const base = this.versions[part] ?? 0;
      replaced[part] = this.parts[part];
      this.parts[part] = content;
      this.versions[part] = base + 1;
      this.outbox.add({ recording: this.state.id, name: this.state.name, part, base, content });
    }
    return replaced;
  }
}
