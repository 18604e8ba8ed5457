/** The open recording: what is selected, on screen and playing. The edits to it are in annotations/edits.js. */
import { isMurmur } from "./annotations/murmurs.js";
import { leastCertainFirst } from "./annotations/rhythm.js";
import { clamp, END, START } from "./annotations/spans.js";
import { Player } from "./media/player.js";
import { Spectrogram } from "./media/spectrogram.js";
import { View } from "./timeline/view.js";

/** @typedef {import("./types.js").Span} Span */

const FIRST_VIEW_S = 8;
const CURSOR_STEPS_PER_VIEW = 100;

export class Session {
  /** @type {import("./types.js").Selection | null} */
  selection = null;
  /**
   * A tier as it looks while an edge is dragged, before that is saved.
   * @type {{tier: string, spans: Span[]} | null}
   */
  preview = null;
  /** In samples. */
  cursor = 0;
  /** A message for the status line, which stays until the next action. */
  hint = "";
  /**
   * The detail of the selected murmur that the digits now choose, in place of a label.
   * @type {string | undefined}
   */
  askedDetail;
  /** Whether a description is for the selected span alone. It lasts until another mark is selected. */
  describesOne = false;
  /** Whether the editor, and not the reader, selected the mark. Playing then goes on through the whole recording. */
  selectedForDescribing = false;
  /**
   * The group of ECG beats that is being stepped through, as their positions. With none, it is the chosen type.
   * @type {Set<number> | null}
   */
  chosenBeats = null;
  /**
   * The beat that was last stepped to, and its place among those that are stepped through, such as "3 of 41".
   * @type {{beat: Span, text: string} | null}
   */
  placeAmongBeats = null;
  /**
   * The starts of the uncertain cycles that were already shown.
   * @type {Set<number>}
   */
  #visitedCycles = new Set();

  /**
   * @param {import("./patient.js").Patient} patient
   * @param {import("./patient.js").Loaded} loaded  The recording.
   * @param {() => void} redraw  Asks the editor to paint again.
   */
  constructor(patient, { state, signals, work, analysis }, redraw) {
    this.patient = patient;
    this.state = state;
    this.signals = signals;
    this.redraw = redraw;
    this.work = work;
    this.analysis = analysis;
    analysis.retry();
    analysis.onMarked = () => {
      if (this.selection?.span) this.selection = null; // its span is no longer in the lane
    };
    this.tiers = Object.keys(state.tiers);
    this.mainTier = this.tiers[0];
    const showsWhole = state.length < 1.5 * FIRST_VIEW_S * state.rate;
    this.view = new View(state.length, showsWhole ? state.length : FIRST_VIEW_S * state.rate);
    const [firstMark] = work.spans(this.mainTier); // experts often marked only a part
    if (firstMark && !this.view.contains(firstMark[END])) this.view.show(firstMark[START], this.view.width);
    signals.rest.retry();
    this.spectrogram = new Spectrogram(state, signals.pictures, redraw);
    this.player = new Player(signals, state, (trouble) => {
      if (trouble) this.hint = trouble;
      redraw();
    });
  }

  /** What a long recording is still without, for the status line, or "". */
  get stillComing() {
    const trouble = this.analysis.markingTrouble || this.signals.rest.trouble;
    if (trouble) return `Only a part of the recording has loaded. ${trouble} Reload the page to try again.`;
    if (this.state.awaited.length > 0) {
      return `The ${this.mainTier} are being found, which is done once. You can look around, and mark them after that.`;
    }
    return this.signals.rest.isHere ? "" : "The rest of the recording is loading.";
  }

  /** The selected mark, if it is a murmur. */
  get selectedMurmur() {
    const { tier, span } = this.selection ?? {};
    return tier === "events" && span && isMurmur(span) ? span : null;
  }

  /** The detector's murmur, if it hears one and the reader has neither accepted nor dismissed it. */
  get pendingSuggestion() {
    const { suggestion } = this.analysis;
    return suggestion?.spans.length && !this.work.value("suggestion") ? suggestion : null;
  }

  /** The view in seconds, in which it can pass between recordings that have different rates. */
  get secondsInView() {
    return { start: this.view.start / this.state.rate, width: this.view.width / this.state.rate };
  }

  set secondsInView({ start, width }) {
    this.view.show(start * this.state.rate, width * this.state.rate);
  }

  /**
   * What is on screen, and where the sound has come to.
   * @returns {import("./recovery/bookmark.js").Place}
   */
  get place() {
    return { recording: this.state.id, start: this.view.start, width: this.view.width, cursor: this.#here() };
  }

  set place({ start, width, cursor }) {
    this.view.show(start, width);
    this.cursor = clamp(cursor, 0, this.state.length);
  }

  /** The dataset's own annotations, or none. */
  get imported() {
    return this.state.others.find((other) => other.imported)?.parts ?? {};
  }

  /**
   * Return a tier's spans as they are shown, which includes a drag in progress.
   * @param {string} tier
   */
  spans(tier) {
    return this.preview?.tier === tier ? this.preview.spans : this.work.spans(tier);
  }

  /**
   * Select a mark, and put the cursor at its start.
   * @param {string} tier
   * @param {Span} span
   */
  select(tier, span) {
    this.reselect(tier, span);
    this.cursor = span[START];
    this.describesOne = false;
    this.selectedForDescribing = false;
  }

  /**
   * Select the mark that has taken the place of the selected one, and change nothing else.
   * @param {string} tier
   * @param {Span} span
   */
  reselect(tier, span) {
    this.selection = { start: span[START], end: span[END], tier, span };
  }

  /**
   * Select the next or the previous beat that passes a test, going round at the end. Say so if there is none.
   * @param {1 | -1} direction
   * @param {(beat: Span) => boolean} isWanted
   * @param {string} what  Such as "abnormal beat".
   */
  selectBeat(direction, isWanted, what) {
    const wanted = this.spans("beats").filter(isWanted);
    const beat =
      direction === 1
        ? (wanted.find((candidate) => candidate[START] > this.cursor) ?? wanted[0])
        : (wanted.findLast((candidate) => candidate[START] < this.cursor) ?? wanted.at(-1));
    if (!beat) {
      this.hint = `This record has no ${what}.`;
      return;
    }
    this.select("beats", beat);
    this.view.centre(beat[START], beat[END], Math.min(this.view.width, 2 * FIRST_VIEW_S * this.state.rate));
    this.placeAmongBeats = { beat, text: `${wanted.indexOf(beat) + 1} of ${wanted.length}` };
  }

  /** Select from the playing position, or else the cursor, to the end of the recording. */
  beginSelection() {
    this.#selectStretch(this.#here(), this.state.length);
  }

  /** End the selection at the playing position, or else at the cursor. */
  endSelection() {
    this.#selectStretch(this.selection?.start ?? 0, this.#here());
  }

  /**
   * Select the next or the previous mark in the lane. With no mark selected, select the one at or after the cursor.
   * @param {1 | -1} direction
   */
  selectNeighbour(direction) {
    const tier = this.selection?.tier ?? this.mainTier;
    const spans = this.spans(tier);
    const selected = this.selection?.span;
    const span = selected ? spans[spans.indexOf(selected) + direction] : this.#markFromCursor(tier);
    if (!span) return;
    this.select(tier, span);
    this.view.reveal(span[START], span[END]);
  }

  /** Select the nearest mark in the next lane that has one. */
  selectInNextLane() {
    const lanes = this.tiers.filter((tier) => this.spans(tier).length > 0);
    if (lanes.length === 0) return;
    const currentLane = lanes.indexOf(this.selection?.tier ?? ""); // -1 if none, so that the first comes next
    const tier = lanes[(currentLane + 1) % lanes.length];
    const spans = this.spans(tier);
    const span = this.#markFromCursor(tier) ?? spans[spans.length - 1];
    this.select(tier, span);
    this.view.reveal(span[START], span[START]);
  }

  /** Select the least certain cycle that has not been shown yet. After the last, start again. */
  selectLeastCertain() {
    const cycles = leastCertainFirst(this.spans(this.mainTier), this.mainTier);
    if (cycles.every(({ start }) => this.#visitedCycles.has(start))) this.#visitedCycles.clear();
    const cycle = cycles.find(({ start }) => !this.#visitedCycles.has(start));
    if (!cycle) return;
    const { start, end, confidence } = cycle;
    this.#visitedCycles.add(start);
    this.selection = { start, end };

    const readableWidth = Math.min(this.view.width, FIRST_VIEW_S * this.state.rate);
    this.view.centre(start, end, Math.max(readableWidth, 2 * (end - start)));
    const percent = Math.round(100 * confidence);
    this.hint = `The automatic marks are ${percent}% sure here. Press again for the next least certain.`;
  }

  /**
   * Move the cursor by a step that suits the zoom.
   * @param {1 | -1} direction
   */
  moveCursor(direction) {
    if (this.selection?.span) this.selection = null;
    const step = Math.max(1, Math.round(this.view.width / CURSOR_STEPS_PER_VIEW));
    this.cursor = clamp(this.cursor + direction * step, 0, this.state.length);
    this.view.reveal(this.cursor, this.cursor);
  }

  /**
   * Zoom about the selection or the cursor or, if that is off the screen, about the middle of the view.
   * @param {number} factor  Above 1 zooms in.
   */
  zoom(factor) {
    const focus = this.selection ? (this.selection.start + this.selection.end) / 2 : this.cursor;
    this.view.zoom(factor, this.view.contains(focus) ? focus : this.view.sampleAt(0.5));
  }

  /** Stop, or else play the selection, or else play from the cursor. */
  togglePlay() {
    const { position } = this.player;
    const stretch = this.#stretchToHear();
    if (position !== null) {
      if (!stretch) this.cursor = Math.round(position);
      this.player.stop();
    } else if (stretch) {
      this.player.play(stretch.start, stretch.end);
    } else {
      const from = this.cursor < this.state.length ? this.cursor : 0;
      this.player.play(0, this.state.length, from);
    }
  }

  /**
   * Play the whole recording, from a moment in it or, if it is not that long, from its start.
   * @param {number} seconds
   */
  playFrom(seconds) {
    const from = Math.round(seconds * this.state.rate);
    this.player.play(0, this.state.length, from < this.state.length ? from : 0);
  }

  /**
   * Turn the page when the playing position leaves the screen, unless a selection is being listened to.
   * @param {number} position
   */
  followPlaying(position) {
    if (!this.#stretchToHear() && !this.view.contains(position)) this.view.show(position, this.view.width);
  }

  /** Ask again for what did not come while the server could not be reached. */
  fetchMissing() {
    this.analysis.retry();
    this.signals.rest.retry();
    this.spectrogram.retry();
    this.redraw();
  }

  /** Stop playing and fetching. */
  close() {
    this.spectrogram.close();
    this.player.stop();
  }

  #stretchToHear() {
    return this.selection?.span && this.selectedForDescribing ? null : this.selection;
  }

  #here() {
    return Math.round(this.player.position ?? this.cursor);
  }

  /**
   * @param {number} start
   * @param {number} end
   */
  #selectStretch(start, end) {
    if (start < end) this.selection = { start, end };
  }

  /** @param {string} tier */
  #markFromCursor(tier) {
    return this.spans(tier).find((span) => span[END] > this.cursor);
  }
}
