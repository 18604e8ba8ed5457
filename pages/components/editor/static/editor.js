/** The editor as a whole: it opens recordings from the queue, listens to the keyboard, and redraws. */
import { Outbox } from "./annotations/outbox.js";
import { request } from "./api.js";
import { commandsFor } from "./commands.js";
import { Controls } from "./controls/controls.js";
import { historyList, keyList } from "./controls/dialogs.js";
import { box, element, setText } from "./controls/dom.js";
import { keyOf } from "./keys.js";
import { loadSignals } from "./media/signals.js";
import { Session } from "./session.js";
import { Timeline } from "./timeline/timeline.js";

/** @typedef {import("./annotations/outbox.js").Edit} Edit */
/** @typedef {import("./types.js").PageData} PageData */

/** The keys that a drop-down list needs for itself. */
const LIST_KEYS = ["Up", "Down", "Left", "Right", "Space", "Enter"];
const KEYS_THAT_LEAVE_A_FIELD = ["Enter", "Escape"];

export class Editor {
  saveStatus = element("div", { className: "saved", role: "status" });
  #alert = element("div", { className: "alert", role: "alert", hidden: true });
  #body = box("body", box("muted", "Loading…"));
  #dialog = element("dialog");
  node = element("div", { className: "editor", tabIndex: -1 }, this.#alert, this.#body, this.#dialog);

  /**
   * What belongs to the open recording. It is null while one loads.
   * @type {{session: Session, timeline: Timeline, controls: Controls} | null}
   */
  #opened = null;
  /**
   * The refused edit that the alert is asking about.
   * @type {Edit | undefined}
   */
  #editInAlert;
  #wasSavingVerdict = false;
  #listeners = new AbortController();
  #resizeObserver = new ResizeObserver(() => this.redraw());
  #pendingFrame = 0;

  /**
   * @param {PageData} data
   * @param {(recording: number) => void} reportMove  Tells the page which recording the editor has moved to.
   */
  constructor(data, reportMove) {
    this.data = data;
    this.reportMove = reportMove;
    /** The ID of the recording that is open or loading. */
    this.current = data.recording;
    this.outbox = Outbox.of(data);

    const { signal } = this.#listeners;
    this.outbox.addEventListener("change", () => this.#onOutboxChange(), { signal });
    // In the capture phase, ahead of Streamlit's own single-key shortcuts.
    addEventListener("keydown", (event) => this.#onKey(event), { signal, capture: true });
    addEventListener("pagehide", () => this.#opened?.controls.finishTyping(), { signal });
    this.#resizeObserver.observe(this.node);
    this.#onOutboxChange();
    this.open(data.recording);
  }

  /** The current recording's position in the queue, from 0. */
  get queueIndex() {
    return this.data.queue.indexOf(this.current);
  }

  /**
   * Take new data from the page, and open its recording if the page has jumped to one.
   * @param {PageData} data
   */
  update(data) {
    const jumped = data.jump !== this.data.jump;
    this.data = data;
    if (jumped) {
      // After a server restart the page jumps to where the editor already is, and reopening would lose the undo steps.
      if (data.recording !== this.current) this.open(data.recording);
      // Take the keyboard back from the sidebar's list.
      if (!this.node.matches(":focus-within")) this.node.focus({ preventScroll: true });
    }
    this.redraw();
  }

  /**
   * Return the ID of the next or the previous recording in the queue, if there is one.
   * @param {1 | -1} direction
   * @returns {number | undefined}
   */
  neighbour(direction) {
    return this.data.queue[this.queueIndex + direction];
  }

  /**
   * Open the next or the previous recording in the queue.
   * @param {1 | -1} direction
   */
  async move(direction) {
    const recording = this.neighbour(direction);
    if (recording === undefined) return;
    await this.open(recording);
    // The page is told only now, because its rerun would slow the opening.
    if (recording === this.current) this.reportMove(recording);
  }

  /**
   * Load a recording and show it. If another is asked for meanwhile, this one is dropped.
   * @param {number} recording  Its ID.
   */
  async open(recording) {
    this.#close();
    this.current = recording;
    this.#body.inert = true;
    try {
      if (this.outbox.editsOf(recording).length > 0) await this.outbox.flush();
      const { state, signals } = await this.#load(recording);
      if (recording !== this.current) return;
      this.#show(new Session(state, signals, this.outbox, () => this.redraw()));
      this.#preloadNext();
    } catch (error) {
      if (recording !== this.current) return;
      this.#showFailure(recording, /** @type {Error} */ (error));
    }
    this.#body.inert = false;
  }

  /**
   * Carry out a command, unless it is disabled or an edge is being dragged.
   * @param {import("./commands.js").Command} command
   */
  run(command) {
    if (!this.#opened || this.#opened.session.preview) return;
    if (command.enabled && !command.enabled()) return;
    this.#opened.session.hint = "";
    command.run();
    this.redraw();
  }

  /** Open the list of keys. */
  showHelp() {
    this.#showDialog("Keys", keyList(this.#opened?.controls.commands ?? []));
  }

  /** Open the list of the recording's earlier versions. */
  async showHistory() {
    if (!this.#opened) return;
    const afterRestoring = () => {
      this.#dialog.close();
      this.redraw();
    };
    const list = historyList(this.#opened.session, afterRestoring);
    this.#showDialog("History", await list.catch(() => "The history could not be loaded."));
  }

  /** Paint at the next frame, once, however often this is called before then. */
  redraw() {
    if (this.#pendingFrame) return;
    this.#pendingFrame = requestAnimationFrame(() => {
      this.#pendingFrame = 0;
      this.#paint();
    });
  }

  /** Stop playing and listening. The outbox goes on saving. */
  destroy() {
    this.#close();
    this.current = NaN; // equal to no ID, so a recording that is still loading is dropped
    this.#listeners.abort();
    this.#resizeObserver.disconnect();
  }

  #close() {
    if (!this.#opened) return;
    this.#opened.controls.finishTyping();
    this.#opened.session.close();
    this.#opened = null;
  }

  /** @param {number} recording */
  async #load(recording) {
    const response = await request(recording, "", this.data.who);
    /** @type {import("./types.js").State} */
    const state = await response.json();
    return { state, signals: await loadSignals(state) };
  }

  #preloadNext() {
    const next = this.neighbour(1);
    if (next !== undefined) this.#load(next).catch(() => {}); // opening it will say what is wrong
  }

  /** @param {Session} session */
  #show(session) {
    const timeline = new Timeline(session);
    const controls = new Controls(this, session, commandsFor(this, session));
    this.#opened = { session, timeline, controls };
    this.#body.replaceChildren(...controls.above, timeline.node, ...controls.below);
    this.#paint();
  }

  /**
   * @param {number} recording
   * @param {Error} error
   */
  #showFailure(recording, error) {
    const reason = error instanceof TypeError ? "The server cannot be reached." : error.message;
    const retry = element("button", { onclick: () => this.open(recording) }, "Try again");
    this.#body.replaceChildren(box("alert", `This recording could not be opened. ${reason}`, retry));
  }

  /**
   * @param {string} title
   * @param {Node | string} content
   */
  #showDialog(title, content) {
    const heading = element("h2", { className: "grow" }, title);
    const close = element("button", { onclick: () => this.#dialog.close() }, "Close");
    this.#dialog.ariaLabel = title;
    this.#dialog.replaceChildren(box("bar", heading, close), content);
    this.#dialog.showModal();
  }

  #paint() {
    if (!this.#opened) return;
    const { session, timeline, controls } = this.#opened;
    const { position } = session.player;
    if (position !== null) {
      session.followPlaying(position);
      this.redraw();
    }
    timeline.paint();
    controls.update();
    session.spectrogram.sharpen(session.view);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const target = event.composedPath()[0]; // `event.target` would stop at the shadow root
    const key = keyOf(event);
    if (this.#dialog.open || !(target instanceof HTMLElement)) return;

    const inList = target.matches("select");
    if (inList && LIST_KEYS.includes(key)) return;
    if (target.matches("input, textarea, [contenteditable]")) {
      if (this.node.contains(target) && KEYS_THAT_LEAVE_A_FIELD.includes(key)) target.blur();
      return;
    }

    const command = this.#opened?.controls.commands.find(({ keys }) => keys.includes(key));
    if (!command) return;
    event.preventDefault();
    event.stopPropagation();
    if (inList) target.blur();
    this.run(command);
  }

  #onOutboxChange() {
    this.#showSaveStatus();
    this.#reportLastVerdict();
    this.#askAboutRefusal();
  }

  #showSaveStatus() {
    const { edits, trouble, refused } = this.outbox;
    const isStuck = edits.length > 0 && trouble !== "";
    let text = "✓ Saved";
    if (refused) text = "Not saved";
    else if (isStuck) text = `Not saved yet: kept in this browser. ${trouble}`;
    else if (edits.length > 0) text = "Saving…";
    setText(this.saveStatus, text);
    this.saveStatus.classList.toggle("trouble", Boolean(refused) || isStuck);
  }

  /** Moving on updates the page's count of finished recordings, but nobody moves on from the last one. */
  #reportLastVerdict() {
    const isSavingVerdict = this.outbox.edits.some(({ part }) => part === "label" || part === "unsure");
    const verdictWasSaved = this.#wasSavingVerdict && !isSavingVerdict;
    if (verdictWasSaved && this.neighbour(1) === undefined) this.reportMove(this.current);
    this.#wasSavingVerdict = isSavingVerdict;
  }

  #askAboutRefusal() {
    const edit = this.outbox.refused;
    if (edit === this.#editInAlert) return;
    this.#editInAlert = edit;
    this.#alert.hidden = !edit;
    if (!edit?.refused) return;

    /**
     * @param {string} name
     * @param {{keep: boolean}} decision
     */
    const button = (name, decision) => {
      const onclick = async () => {
        await this.outbox.settle(edit, decision);
        await this.open(this.current);
      };
      return element("button", { onclick }, name);
    };
    const buttons = edit.refused.conflict
      ? [button("Keep this tab's edit", { keep: true }), button("Keep the other tab's", { keep: false })]
      : [button("Discard the edit", { keep: false })];
    this.#alert.replaceChildren(`${edit.name}: ${edit.refused.message}`, ...buttons);
  }
}
