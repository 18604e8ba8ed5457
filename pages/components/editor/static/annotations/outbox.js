/**
 * Edits on their way to the server. Each stays in local storage until it is acknowledged, so it survives a reload,
 * and each has an ID, so a resend is stored once.
 */
import { Refusal, request } from "../api.js";

/**
 * @typedef {object} Edit
 * @property {string} id  Sorts by time.
 * @property {string} tab
 * @property {number} recording
 * @property {string} name  Of the recording.
 * @property {string} part
 * @property {number | null} base  The version that was edited.
 * @property {import("../types.js").Content} content
 * @property {{message: string, conflict: boolean}} [refused]
 */

const random = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const TAB = random();
const RETRY_MS = 1000;

/** Whether two edits follow from each other. @param {Edit} a @param {Edit} b */
const sameLine = (a, b) => a.tab === b.tab && a.recording === b.recording && a.part === b.part;

export class Outbox extends EventTarget {
  /** @type {Map<string, Outbox>} */
  static #all = new Map();

  /** It outlives the editor, so saving goes on while another page is open. @param {import("../types.js").PageData} data */
  static of({ owner, who }) {
    const outbox = Outbox.#all.get(owner) ?? new Outbox(owner, who);
    Outbox.#all.set(owner, outbox);
    return outbox;
  }

  /** @type {Edit[]} */
  edits = [];
  /** Why nothing can be sent at the moment. */
  trouble = "";
  #prefix;
  #clock = 0;
  /** @type {Promise<void> | null} */
  #sending = null;

  /** @param {string} owner @param {string} who */
  constructor(owner, who) {
    super();
    this.who = who;
    this.#prefix = `pcg-edit ${owner} `;
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.#prefix));
    this.edits = keys.sort().map((key) => JSON.parse(localStorage.getItem(key) ?? ""));
    addEventListener("beforeunload", (event) => {
      if (this.edits.some((edit) => !localStorage.getItem(this.#prefix + edit.id))) event.preventDefault();
    });
    this.flush();
  }

  /** The first edit that the server turned down, which waits for the user's decision. */
  get refused() {
    return this.edits.find((edit) => edit.refused);
  }

  /** @param {Omit<Edit, "id" | "tab">} change */
  add(change) {
    this.#clock = Math.max(this.#clock + 1, Date.now());
    const earlier = this.edits.findLast((edit) => edit.recording === change.recording && edit.part === change.part);
    const edit = { ...change, id: `${this.#clock}-${random()}`, tab: earlier?.tab ?? TAB };
    this.edits.push(edit);
    try {
      localStorage.setItem(this.#prefix + edit.id, JSON.stringify(edit));
    } catch {
      // Storage is full. The edit is still sent from memory, and leaving the page asks first.
    }
    this.#changed();
    this.flush();
  }

  /** Resolves once all that can be sent now has been. */
  flush() {
    this.#sending ??= this.#send().finally(() => {
      this.#sending = null;
      if (this.#next()) setTimeout(() => this.flush(), this.trouble ? RETRY_MS : 0);
    });
    return this.#sending;
  }

  /** Store a refused edit's latest form over the saved version, or drop it. @param {Edit} refused @param {boolean} keep */
  async settle(refused, keep) {
    const line = this.edits.filter((edit) => sameLine(edit, refused));
    for (const edit of line) this.#remove(edit);
    const { recording, name, part, content } = line[line.length - 1];
    if (keep) this.add({ recording, name, part, content, base: null });
    await this.flush();
    this.#changed();
  }

  #next() {
    const refused = this.edits.filter((edit) => edit.refused);
    return this.edits.find((edit) => !refused.some((other) => sameLine(edit, other)));
  }

  async #send() {
    for (let edit = this.#next(); edit; edit = this.#next()) {
      try {
        const options = { method: "POST", body: JSON.stringify(edit), signal: AbortSignal.timeout(40_000) };
        await request(edit.recording, "/edits", this.who, options);
        this.#remove(edit);
        this.trouble = "";
      } catch (error) {
        if (error instanceof Refusal && [400, 403, 409, 413].includes(error.status)) {
          edit.refused = { message: error.message, conflict: error.status === 409 };
        } else {
          this.trouble = error instanceof Refusal ? error.message : "The server cannot be reached.";
          return;
        }
      } finally {
        this.#changed();
      }
    }
  }

  /** @param {Edit} edit */
  #remove(edit) {
    this.edits = this.edits.filter((other) => other !== edit);
    localStorage.removeItem(this.#prefix + edit.id);
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
