/** The editor as a whole: it opens patients from the queue, listens to the keyboard, and redraws. */
import { Outbox } from "./annotations/outbox.js";
import { isDenial } from "./api.js";
import { commandsFor } from "./commands.js";
import { Controls } from "./controls/controls.js";
import { historyList, keyList } from "./controls/dialogs.js";
import { box, element, setText } from "./controls/dom.js";
import { firstHints } from "./controls/hints.js";
import { ReadingControls } from "./controls/reading.js";
import { keyOf } from "./keys.js";
import { isReading } from "./modes.js";
import { preferences } from "./preferences.js";
import { Recovery } from "./recovery/recovery.js";
import { saveStatusOf } from "./recovery/wording.js";
import { Session } from "./session.js";
import { Timeline } from "./timeline/timeline.js";

/** @typedef {import("./annotations/outbox.js").Edit} Edit */
/** @typedef {import("./types.js").PageData} PageData */

/** The keys that a drop-down list needs for itself. */
const LIST_KEYS = ["Up", "Down", "Left", "Right", "Space", "Enter"];
const KEYS_THAT_LEAVE_A_FIELD = ["Enter", "Escape"];
/** A key that is held down repeats only these. Any other would give verdicts on sites that nobody has heard. */
const REPEATING_GROUPS = ["keys", "view", "listen", "history", "beats", "queue"];
/** The question about a murmur's detail stays open through these, so that one can listen again before answering. */
const GROUPS_WHILE_DESCRIBING = ["choices", "listen", "view"];
/** The keys that wait for a site to load. Others, such as Tab and Ctrl+R, stay the browser's. */
const WAITING_KEY = /^(Shift\+)?.$|^Space$|^Ctrl\+Z$/;
const VERDICTS = ["label", "unsure", "done"];

export class Editor {
  saveStatus = element("div", { className: "saved", role: "status" });
  #alert = element("div", { className: "alert", role: "alert", hidden: true });
  #body = box("body", box("muted", "Loading…"));
  #dialog = element("dialog");
  /** Tells a screen reader which recording has opened. */
  #spoken = element("div", { className: "spoken", "aria-live": "polite" });
  #parts = [this.saveStatus, this.#alert, this.#body, this.#dialog, this.#spoken];
  node = element("div", { className: "editor", tabIndex: -1 }, ...this.#parts);
  /** Whether the open recording is shown in Reading, and not in Marking. */
  isReading = false;

  /**
   * What belongs to the open recording. It is null while one loads.
   * @type {{session: Session, timeline: Timeline, controls: Controls | ReadingControls} | null}
   */
  #opened = null;
  /** @type {import("./patient.js").Patient | null} */
  #patient = null;
  /**
   * The keys that were pressed while another site of the same patient loaded. It is null at any other time.
   * @type {string[] | null}
   */
  #waitingKeys = null;
  /** Whether the reader has started the sound and not stopped it. Each site then plays as it opens. */
  isListening = false;
  /** Counts the calls of `open`, so that one can see that it has been overtaken. */
  #openings = 0;
  /**
   * The refused edit that the alert is asking about.
   * @type {Edit | undefined}
   */
  #editInAlert;
  /**
   * The recording whose verdict is on its way to the server.
   * @type {number | undefined}
   */
  #savingVerdictOn;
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
    this.recovery = new Recovery(this, signal);
    this.#alert.after(this.recovery.notice.node);
    this.outbox.addEventListener("change", () => this.#onOutboxChange(), { signal });
    // In the capture phase, ahead of Streamlit's own single-key shortcuts.
    addEventListener("keydown", (event) => this.#onKey(event), { signal, capture: true });
    addEventListener("click", (event) => this.#onChoiceInList(event), { signal, capture: true });
    addEventListener("keyup", (event) => event.key === "Enter" && this.#onChoiceInList(event), { signal });
    addEventListener("pagehide", () => this.#opened?.controls.finishTyping(), { signal });
    this.#resizeObserver.observe(this.node);
    this.#onOutboxChange();
    this.open(this.recovery.start);
  }

  /** The current patient's position in the queue, from 0. */
  get queueIndex() {
    return this.data.queue.findIndex((sites) => sites.includes(this.current));
  }

  /**
   * Take new data from the page, and open its recording if the page has jumped to one.
   * @param {PageData} data
   */
  update(data) {
    const jumped = this.recovery.follows(data, data.jump !== this.data.jump);
    this.data = data;
    if (jumped) {
      // After a server restart the page jumps to where the editor already is, and reopening would lose the undo steps.
      if (data.recording !== this.current) {
        this.isListening = false;
        this.open(data.recording);
      }
      // Take the keyboard back from the sidebar's list.
      if (!this.node.matches(":focus-within")) this.node.focus({ preventScroll: true });
    }
    this.redraw();
  }

  /**
   * Return the ID of the recording that opens the next or the previous patient in the queue, if there is one.
   * @param {1 | -1} direction
   * @returns {number | undefined}
   */
  neighbour(direction) {
    return this.data.queue[this.queueIndex + direction]?.[0];
  }

  /**
   * Open a recording by the reader's own step, and tell the page.
   * @param {number | undefined} recording  Its ID.
   * @param {number} [playFromSeconds]  Start the sound there.
   */
  async goTo(recording, playFromSeconds) {
    if (recording === undefined) return;
    if (playFromSeconds !== undefined) this.isListening = true;
    await this.open(recording, playFromSeconds);
    await afterNextFrame(); // the page's rerun would slow the opening
    if (recording === this.current) this.reportMove(recording);
  }

  /**
   * Load a recording and show it. If another is asked for meanwhile, this one is dropped.
   * @param {number} recording  Its ID.
   * @param {number} [playFromSeconds]  Where the sound starts, if the reader is listening.
   */
  async open(recording, playFromSeconds = 0) {
    const opening = ++this.#openings;
    const focusedButton = this.node.querySelector("button:focus-visible")?.ariaLabel;
    const samePatient = this.#patient?.has(recording) ? this.#patient : null;
    const viewBefore = samePatient && this.#opened?.session.secondsInView;
    this.recovery.opening();
    this.#close();
    this.current = recording;
    this.#patient = samePatient;
    this.#waitingKeys = samePatient ? (this.#waitingKeys ?? []) : null;
    this.#body.inert = true;
    try {
      const patient = samePatient ?? (await this.recovery.patient());
      const loaded = await patient.load(recording);
      if (opening !== this.#openings) return;
      this.#patient = patient;
      const session = new Session(patient, loaded, () => this.redraw());
      if (viewBefore && preferences.stacked) session.secondsInView = viewBefore;
      this.recovery.opened(session);
      this.#show(session);
      if (this.isListening && patient.sites.length > 0) session.playFrom(playFromSeconds);
    } catch (error) {
      if (opening !== this.#openings) return;
      this.#waitingKeys = null;
      if (isDenial(error)) this.#body.replaceChildren();
      this.recovery.failed(/** @type {Error} */ (error));
      return; // what was open stays in view, but takes no keys
    }
    this.#body.inert = false;
    // Someone who moves from button to button with Tab keeps their place.
    [...this.node.querySelectorAll("button")]
      .find(({ ariaLabel }) => ariaLabel && ariaLabel === focusedButton)
      ?.focus();
    this.#runWaitingKeys();
  }

  /** Open the current recording afresh, because what is held of its patient is out of date. */
  async reopen() {
    this.#patient = null;
    this.recovery.shelf.clear();
    await this.open(this.current);
  }

  /**
   * Carry out a command, unless it is disabled or an edge is being dragged.
   * @param {import("./commands.js").Command} command
   */
  run(command) {
    if (!this.#opened || this.#opened.session.preview) return;
    if (command.enabled && !command.enabled()) return;
    const { session } = this.#opened;
    session.hint = "";
    if (!GROUPS_WHILE_DESCRIBING.includes(command.group)) session.askedDetail = undefined;
    command.run();
    this.redraw();
  }

  /** Show the open recording again, after a change of mode. The sound goes on playing. */
  showAgain() {
    if (!this.#opened) return;
    this.#opened.controls.finishTyping();
    this.#show(this.#opened.session);
    this.node.focus({ preventScroll: true });
  }

  /** Open the list of keys. */
  showHelp() {
    this.showDialog("Keys", keyList(this.#opened?.controls.commands ?? []));
  }

  /** Open the list of the recording's earlier versions. */
  async showHistory() {
    if (!this.#opened) return;
    const list = historyList(this.#opened.session, () => this.closeDialog());
    this.showDialog("History", await list.catch(() => "The history could not be loaded."));
  }

  /**
   * @param {string} title
   * @param {Node | string} content
   */
  showDialog(title, content) {
    const heading = element("h2", { className: "grow" }, title);
    const close = element("button", { onclick: () => this.closeDialog() }, "Close");
    this.#dialog.ariaLabel = title;
    this.#dialog.replaceChildren(box("bar", heading, close), content);
    this.#dialog.showModal();
  }

  closeDialog() {
    this.#dialog.close();
    this.redraw();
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
    this.#listeners.abort();
    this.#close();
    this.#openings++; // so that a recording that is still loading is dropped
    this.#resizeObserver.disconnect();
  }

  #close() {
    if (!this.#opened) return;
    this.#opened.controls.finishTyping();
    this.#opened.session.close();
    this.#opened = null;
  }

  /** Run the keys in their order. One that opens yet another site leaves the rest waiting for that. */
  #runWaitingKeys() {
    const keys = this.#waitingKeys ?? [];
    while (keys.length > 0 && this.#opened) {
      const command = this.#commandFor(keys.shift() ?? "");
      if (command) this.run(command);
    }
    if (this.#opened) this.#waitingKeys = null;
  }

  /** @param {Session} session */
  #show(session) {
    this.isReading = isReading(this.data, session);
    const timeline = new Timeline(session, (site, seconds) => this.goTo(site, seconds), this.isReading);
    const controls = new (this.isReading ? ReadingControls : Controls)(this, session, commandsFor(this, session));
    timeline.node.prepend(...firstHints(this, session));
    this.#body.classList.toggle("reading", this.isReading);
    const site = session.patient.sites.find(({ id }) => id === session.state.id);
    setText(this.#spoken, site ? `${session.patient.title}, ${site.name}` : session.state.name);
    this.#opened = { session, timeline, controls };
    this.#body.replaceChildren(...controls.above, box("middle", controls.beside, timeline.node), ...controls.below);
    controls.update();
    this.redraw();
  }

  #paint() {
    if (!this.#opened) return;
    const { session, timeline, controls } = this.#opened;
    const { position } = session.player;
    if (position !== null) {
      session.followPlaying(position);
      this.redraw();
    }
    controls.update(); // first, because a row that comes or goes changes the canvases' heights
    timeline.paint();
    session.spectrogram.sharpen(session.view);
    setTimeout(() => {
      // These can wait, so that a site that has just opened is on screen first.
      if (this.#opened?.session !== session) return;
      controls.paint();
      session.signals.rest.fetch(() => this.redraw());
      session.analysis.refresh();
    });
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

    const command = this.#commandFor(key);
    const waits = this.#waitingKeys !== null && !event.repeat && WAITING_KEY.test(key);
    if (!command && !waits) return;
    event.preventDefault();
    event.stopPropagation();
    if (inList) target.blur();
    if (!command) this.#waitingKeys?.push(key);
    else if (!event.repeat || REPEATING_GROUPS.includes(command.group)) this.run(command);
  }

  /**
   * A list in the sidebar keeps the keyboard after a choice, and would take the next command for a search.
   * @param {Event} event
   */
  #onChoiceInList({ target, type }) {
    const chosen = type === "click" ? "[role=option]" : "[role=combobox][aria-expanded=false]";
    if (target instanceof Element && target.closest(chosen)) setTimeout(() => this.node.focus({ preventScroll: true }));
  }

  /** @param {string} key */
  #commandFor(key) {
    return this.#opened?.controls.commands.find(({ keys, applies }) => keys.includes(key) && (applies?.() ?? true));
  }

  #onOutboxChange() {
    this.showSaveStatus();
    this.#reportLastVerdict();
    this.#askAboutRefusal();
  }

  showSaveStatus() {
    const { text, isTrouble } = saveStatusOf(this.outbox, this.recovery.contact.trouble);
    setText(this.saveStatus, text);
    this.saveStatus.classList.toggle("trouble", isTrouble);
  }

  /** Once a verdict is saved, have the page count the finished patients again. */
  #reportLastVerdict() {
    const saving = this.outbox.edits.findLast(({ part }) => VERDICTS.includes(part))?.recording;
    const saved = saving === undefined ? this.#savingVerdictOn : undefined;
    this.#savingVerdictOn = saving;
    if (saved !== undefined && this.#opened) this.reportMove(this.current);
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
        await this.reopen();
      };
      return element("button", { onclick }, name);
    };
    const buttons = edit.refused.conflict
      ? [button("Keep this tab's edit", { keep: true }), button("Keep the other tab's", { keep: false })]
      : [button("Discard the edit", { keep: false })];
    this.#alert.replaceChildren(`${edit.name}: ${edit.refused.message}`, ...buttons);
  }
}

/** Return a promise that resolves once the browser has shown what is on the page now. */
function afterNextFrame() {
  return new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
}
