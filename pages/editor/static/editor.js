/** The editor as a whole: it opens recordings from the queue, listens to the keyboard, and redraws. */
import { request } from "./api.js";
import { commandsFor, keyOf } from "./commands.js";
import { Controls } from "./controls.js";
import { box, element, setText } from "./dom.js";
import { Outbox } from "./outbox.js";
import { Session } from "./session.js";
import { loadSignals } from "./signals.js";
import { Timeline } from "./timeline.js";

export class Editor {
  saved = element("div", { className: "saved", role: "status" });
  loop = false;
  #alert = element("div", { className: "alert", role: "alert", hidden: true });
  #body = box("body", box("muted", "Loading…"));
  #dialog = element("dialog", { "aria-label": "Keys" });
  node = element("div", { className: "editor", tabIndex: -1 }, this.#alert, this.#body, this.#dialog);
  /** @type {{session: Session, timeline: Timeline, controls: Controls} | null} */
  #open = null;
  /** @type {import("./outbox.js").Edit | undefined} */
  #asking;
  /** @type {Map<string, string>} */
  #labels = new Map();
  #listening = new AbortController();
  #resizing = new ResizeObserver(() => this.redraw());
  #frame = 0;

  /** @param {import("./types.js").PageData} data @param {(recording: number) => void} moved */
  constructor(data, moved) {
    this.data = data;
    this.moved = moved;
    this.current = data.recording;
    this.outbox = Outbox.of(data.owner);
    const { signal } = this.#listening;
    this.outbox.addEventListener("change", () => this.#showSaving(), { signal });
    // In the capture phase, ahead of Streamlit's own single-key shortcuts.
    addEventListener("keydown", (event) => this.#onKey(event), { signal, capture: true });
    this.#resizing.observe(this.node);
    this.#showSaving();
    this.open(data.recording);
  }

  get place() {
    return this.data.queue.indexOf(this.current);
  }

  /** @param {import("./types.js").PageData} data */
  update(data) {
    const jumped = data.jump !== this.data.jump;
    this.data = data;
    if (jumped) {
      this.open(data.recording);
      this.node.focus({ preventScroll: true }); // or the keys would go to the list that was just used
    }
    this.redraw();
  }

  /** @param {number} step @returns {number | undefined} */
  neighbour(step) {
    return this.data.queue[this.place + step];
  }

  /** @param {number} step */
  move(step) {
    const recording = this.neighbour(step);
    if (recording === undefined) return;
    this.open(recording);
    this.moved(recording);
  }

  /** @param {number} recording */
  async open(recording) {
    this.current = recording;
    this.#open?.session.close();
    this.#open = null;
    this.#body.inert = true;
    try {
      await this.outbox.flush();
      const state = await (await request(recording)).json();
      const signals = await loadSignals(state);
      if (recording !== this.current) return;
      const session = new Session(state, signals, this.outbox, () => this.redraw());
      const [timeline, controls] = [new Timeline(session), new Controls(this, session, commandsFor(this, session))];
      this.#open = { session, timeline, controls };
      this.#body.replaceChildren(...controls.above, timeline.node, ...controls.below);
      this.#paint();
      this.#prefetch();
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

  toggleLoop() {
    this.loop = !this.loop;
    const session = this.#open?.session;
    if (!session || session.player.position === null) return;
    session.togglePlay(this.loop);
    session.togglePlay(this.loop);
  }

  /** The dataset's diagnoses, and any typed here since. @param {string} latest */
  knownLabels(latest) {
    for (const label of [...this.data.labels, latest]) {
      if (label && !this.#labels.has(label.toLowerCase())) this.#labels.set(label.toLowerCase(), label);
    }
    return [...this.#labels.values()];
  }

  showHelp() {
    if (!this.#open) return;
    const close = element("button", { onclick: () => this.#dialog.close() }, "Close");
    this.#dialog.replaceChildren(box("bar", element("h2", { className: "grow" }, "Keys"), close), this.#open.controls.help());
    this.#dialog.showModal();
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  destroy() {
    this.current = NaN;
    this.#open?.session.close();
    this.#open = null;
    this.#listening.abort();
    this.#resizing.disconnect();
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

  async #prefetch() {
    const next = this.neighbour(1);
    if (next === undefined) return;
    try {
      await loadSignals(await (await request(next)).json());
    } catch {
      // Opening it will say what is wrong.
    }
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const target = event.composedPath()[0];
    if (this.#dialog.open || !(target instanceof HTMLElement)) return;
    if (target.matches("input, textarea, select, [contenteditable]")) {
      if (this.node.contains(target) && ["Enter", "Escape"].includes(event.key)) target.blur();
      return;
    }
    const command = this.#open?.controls.commands.find(({ keys }) => keys.includes(keyOf(event)));
    if (!command) return;
    event.preventDefault();
    event.stopPropagation();
    this.run(command);
  }

  #showSaving() {
    const { edits, trouble, refused } = this.outbox;
    const waiting = `Not saved yet: kept in this browser. ${trouble}`;
    setText(this.saved, refused ? "Not saved" : !edits.length ? "✓ Saved" : trouble ? waiting : "Saving…");
    this.saved.classList.toggle("trouble", Boolean(refused || (edits.length && trouble)));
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
