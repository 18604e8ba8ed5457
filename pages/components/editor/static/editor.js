/** The editor as a whole: it opens recordings from the queue, listens to the keyboard, and redraws. */
import { request } from "./api.js";
import { commandsFor, keyOf } from "./commands.js";
import { Controls } from "./controls/controls.js";
import { historyList, keyList } from "./controls/dialogs.js";
import { box, element, setText } from "./controls/dom.js";
import { Outbox } from "./annotations/outbox.js";
import { Session } from "./session.js";
import { loadSignals } from "./media/signals.js";
import { Timeline } from "./timeline/timeline.js";

export class Editor {
  saved = element("div", { className: "saved", role: "status" });
  #alert = element("div", { className: "alert", role: "alert", hidden: true });
  #body = box("body", box("muted", "Loading…"));
  #dialog = element("dialog");
  node = element("div", { className: "editor", tabIndex: -1 }, this.#alert, this.#body, this.#dialog);
  /** @type {{session: Session, timeline: Timeline, controls: Controls} | null} */
  #open = null;
  /** @type {import("./annotations/outbox.js").Edit | undefined} */
  #asking;
  #listening = new AbortController();
  #resizing = new ResizeObserver(() => this.redraw());
  #frame = 0;
  #judging = false;

  /** @param {import("./types.js").PageData} data @param {(recording: number) => void} moved */
  constructor(data, moved) {
    this.data = data;
    this.moved = moved;
    this.current = data.recording;
    this.outbox = Outbox.of(data);
    const { signal } = this.#listening;
    this.outbox.addEventListener("change", () => this.#showSaving(), { signal });
    // In the capture phase, ahead of Streamlit's own single-key shortcuts.
    addEventListener("keydown", (event) => this.#onKey(event), { signal, capture: true });
    addEventListener("pagehide", () => this.#open?.controls.finishTyping?.(), { signal });
    this.#resizing.observe(this.node);
    this.#showSaving();
    this.open(data.recording);
  }

  get place() {
    return this.data.queue.indexOf(this.current);
  }

  /** @param {import("./types.js").PageData} data */
  update(data) {
    // After a server restart the page jumps to where the editor already is, and reopening would lose the undo steps.
    const jumped = data.jump !== this.data.jump;
    this.data = data;
    if (jumped && data.recording !== this.current) this.open(data.recording);
    if (jumped && !this.node.matches(":focus-within")) this.node.focus({ preventScroll: true }); // away from the sidebar's list
    this.redraw();
  }

  /** @param {number} step @returns {number | undefined} */
  neighbour(step) {
    return this.data.queue[this.place + step];
  }

  /** @param {number} step */
  async move(step) {
    const recording = this.neighbour(step);
    if (recording === undefined) return;
    await this.open(recording);
    if (recording === this.current) this.moved(recording); // only now, as the page's rerun would slow the opening
  }

  /** @param {number} recording */
  async open(recording) {
    this.#close();
    this.current = recording;
    this.#body.inert = true;
    try {
      if (this.outbox.edits.some((edit) => edit.recording === recording)) await this.outbox.flush();
      const { state, signals } = await this.#load(recording);
      if (recording !== this.current) return;
      const session = new Session(state, signals, this.outbox, () => this.redraw());
      const [timeline, controls] = [new Timeline(session), new Controls(this, session, commandsFor(this, session))];
      this.#open = { session, timeline, controls };
      this.#body.replaceChildren(...controls.above, timeline.node, ...controls.below);
      this.#paint();
      const next = this.neighbour(1);
      if (next !== undefined) this.#load(next).catch(() => {}); // opening it will say what is wrong
    } catch (error) {
      if (recording !== this.current) return;
      const why = error instanceof TypeError ? "The server cannot be reached." : /** @type {Error} */ (error).message;
      const again = element("button", { onclick: () => this.open(recording) }, "Try again");
      this.#body.replaceChildren(box("alert", `This recording could not be opened. ${why}`, again));
    }
    this.#body.inert = false;
  }

  /** @param {import("./commands.js").Command} command */
  run(command) {
    if (!this.#open || this.#open.session.preview || command.enabled?.() === false) return;
    this.#open.session.hint = "";
    command.run();
    this.redraw();
  }

  showHelp() {
    this.#showDialog("Keys", keyList(this.#open?.controls.commands ?? []));
  }

  async showHistory() {
    if (!this.#open) return;
    const done = () => {
      this.#dialog.close();
      this.redraw();
    };
    this.#showDialog(
      "History",
      await historyList(this.#open.session, done).catch(() => "The history could not be loaded."),
    );
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  destroy() {
    this.#close();
    this.current = NaN;
    this.#listening.abort();
    this.#resizing.disconnect();
  }

  #close() {
    this.#open?.controls.finishTyping?.();
    this.#open?.session.close();
    this.#open = null;
  }

  /** @param {number} recording */
  async #load(recording) {
    /** @type {import("./types.js").State} */
    const state = await (await request(recording, "", this.data.who)).json();
    return { state, signals: await loadSignals(state) };
  }

  /** @param {string} title @param {Node | string} content */
  #showDialog(title, content) {
    const close = element("button", { onclick: () => this.#dialog.close() }, "Close");
    this.#dialog.ariaLabel = title;
    this.#dialog.replaceChildren(box("bar", element("h2", { className: "grow" }, title), close), content);
    this.#dialog.showModal();
  }

  #paint() {
    if (!this.#open) return;
    const { session, timeline, controls } = this.#open;
    const { position } = session.player;
    if (position !== null) {
      const { view, selection } = session;
      if (!selection && (position > view.end || position < view.start)) view.show(position, view.width);
      this.redraw();
    }
    timeline.paint();
    controls.update();
    session.sharpen();
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const [target, key] = [event.composedPath()[0], keyOf(event)];
    if (this.#dialog.open || !(target instanceof HTMLElement)) return;
    const inList = target.matches("select") && ["Up", "Down", "Left", "Right", "Space", "Enter"].includes(key);
    if (inList || target.matches("input, textarea, [contenteditable]")) {
      if (!inList && this.node.contains(target) && ["Enter", "Escape"].includes(key)) target.blur();
      return;
    }
    const command = this.#open?.controls.commands.find(({ keys }) => keys.includes(key));
    if (!command) return;
    event.preventDefault();
    event.stopPropagation();
    if (target.matches("select")) target.blur();
    this.run(command);
  }

  #showSaving() {
    const { edits, trouble, refused } = this.outbox;
    const waiting = `Not saved yet: kept in this browser. ${trouble}`;
    setText(this.saved, refused ? "Not saved" : !edits.length ? "✓ Saved" : trouble ? waiting : "Saving…");
    this.saved.classList.toggle("trouble", Boolean(refused || (edits.length && trouble)));
    // Moving on updates the page's count of finished recordings, but from the last one nobody moves on.
    const judging = edits.some(({ part }) => part === "label" || part === "unsure");
    if (this.#judging && !judging && this.neighbour(1) === undefined) this.moved(this.current);
    this.#judging = judging;
    if (refused === this.#asking) return;
    this.#asking = refused;
    this.#alert.hidden = !refused;
    if (!refused?.refused) return;
    /** @param {string} name @param {boolean} keep */
    const choice = (name, keep) => {
      const onclick = () => this.outbox.settle(refused, keep).then(() => this.open(this.current));
      return element("button", { onclick }, name);
    };
    const choices = refused.refused.conflict
      ? [choice("Keep this tab's edit", true), choice("Keep the other tab's", false)]
      : [choice("Discard the edit", false)];
    this.#alert.replaceChildren(`${refused.name}: ${refused.refused.message}`, ...choices);
  }
}
