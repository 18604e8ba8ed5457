/** The open recording: what is selected, on screen and playing. The edits to it are in annotations/edits.js. */
import { leastCertainFirst } from "./annotations/rhythm.js";
import { clamp, END, START } from "./annotations/spans.js";
import { Work } from "./annotations/work.js";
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
   * The starts of the uncertain cycles that were already shown.
   * @type {Set<number>}
   */
  #visitedCycles = new Set();

  /**
   * @param {import("./types.js").State} state
   * @param {import("./media/signals.js").Signals} signals
   * @param {import("./annotations/outbox.js").Outbox} outbox
   * @param {() => void} redraw  Asks the editor to paint again.
   */
  constructor(state, signals, outbox, redraw) {
    this.state = state;
    this.signals = signals;
    this.redraw = redraw;
    this.work = new Work(state, outbox);
    this.tiers = Object.keys(state.tiers);
    this.mainTier = this.tiers[0];
    const showsWhole = state.length < 1.5 * FIRST_VIEW_S * state.rate;
    this.view = new View(state.length, showsWhole ? state.length : FIRST_VIEW_S * state.rate);
    this.spectrogram = new Spectrogram(state, signals.picture, redraw);
    this.player = new Player(signals.sound, state, (trouble) => {
      if (trouble) this.hint = trouble;
      redraw();
    });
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
    this.selection = { start: span[START], end: span[END], tier, span };
    this.cursor = span[START];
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
    if (position !== null) {
      if (!this.selection) this.cursor = Math.round(position);
      this.player.stop();
    } else if (this.selection) {
      this.player.play(this.selection.start, this.selection.end);
    } else {
      const from = this.cursor < this.state.length ? this.cursor : 0;
      this.player.play(0, this.state.length, from);
    }
  }

  /**
   * Turn the page when the playing position leaves the screen, unless a selection is being listened to.
   * @param {number} position
   */
  followPlaying(position) {
    if (!this.selection && !this.view.contains(position)) this.view.show(position, this.view.width);
  }

  /** Stop playing and fetching. */
  close() {
    this.spectrogram.close();
    this.player.stop();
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
