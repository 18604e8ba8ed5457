/** The open recording: what is selected, what is on screen, and the edits that can be made. */
import { Player } from "./player.js";
import { loadPicture } from "./signals.js";
import { added, cleared, owned, withEdge } from "./spans.js";
import { View } from "./view.js";
import { Work } from "./work.js";

/** @typedef {import("./types.js").Span} Span */

const FIRST_VIEW_S = 8;

/** Spans of these tiers cannot overlap. @param {string} tier */
export const isExclusive = (tier) => tier !== "events";

export class Session {
  /** @type {import("./types.js").Selection | null} */
  selection = null;
  /** A tier as it looks during a drag. @type {{tier: string, spans: Span[]} | null} */
  preview = null;
  /** A sharper spectrogram of the view. @type {import("./signals.js").Picture | null} */
  detail = null;
  cursor = 0;
  hint = "";
  #wanted = "";
  #timer = 0;

  /**
   * @param {import("./types.js").State} state @param {import("./signals.js").Signals} signals
   * @param {import("./outbox.js").Outbox} outbox @param {() => void} changed
   */
  constructor(state, signals, outbox, changed) {
    this.state = state;
    this.signals = signals;
    this.changed = changed;
    this.work = new Work(state, outbox);
    const short = state.length < 1.5 * FIRST_VIEW_S * state.rate;
    this.view = new View(state.length, short ? state.length : FIRST_VIEW_S * state.rate);
    this.player = new Player(signals.sound, state.rate, changed);
  }

  /** @param {string} tier */
  spans(tier) {
    return this.preview?.tier === tier ? this.preview.spans : this.work.spans(tier);
  }

  /** @param {string} tier @param {Span} span */
  select(tier, span) {
    this.selection = { start: span[0], end: span[1], tier, span };
    this.cursor = span[0];
  }

  /** Label the selected stretch, or relabel the selected mark of the same tier. @param {string} tier @param {string} label */
  label(tier, label) {
    if (!this.selection) {
      this.hint = "Drag over the sound first, then choose the label.";
      return;
    }
    const { start, end, span: replaced } = this.selection;
    /** @type {Span} */
    const span = [start, end, label];
    this.work.change({ [tier]: added(this.spans(tier).filter((one) => one !== replaced), span, isExclusive(tier)) });
    this.reselect(tier, span);
  }

  /** Select the stored twin of a span: an edit that changed nothing keeps the old list. @param {string} tier @param {Span} like */
  reselect(tier, like) {
    const span = this.work.spans(tier).find((one) => one[0] === like[0] && one[1] === like[1] && one[2] === like[2]);
    if (span) this.select(tier, span);
  }

  /** Delete the selected mark, or the marks in the selected stretch: in its lane, or else in every lane. */
  remove() {
    if (!this.selection) return;
    const { start, end, tier, span } = this.selection;
    const without = (/** @type {string} */ name) =>
      span ? this.spans(name).filter((one) => one !== span) : cleared(this.spans(name), start, end);
    const tiers = tier ? [tier] : Object.keys(this.state.tiers);
    this.work.change(Object.fromEntries(tiers.map((name) => [name, without(name)])));
    this.selection = null;
  }

  /** Show an edge in a new place; `commit` then saves it. @param {string} tier @param {Span} span @param {0 | 1} side @param {number} to */
  previewEdge(tier, span, side, to) {
    const limits = { exclusive: isExclusive(tier), length: this.state.length };
    const [spans, moved] = withEdge(this.work.spans(tier), span, side, to, limits);
    this.preview = { tier, spans };
    this.select(tier, moved);
  }

  commit() {
    if (!this.preview) return;
    const { tier, spans } = this.preview;
    this.preview = null;
    this.work.change({ [tier]: spans });
    if (this.selection?.span) this.reselect(tier, this.selection.span);
  }

  acceptAll() {
    const tiers = Object.keys(this.state.tiers);
    this.work.change(Object.fromEntries(tiers.map((tier) => [tier, this.spans(tier).map((span) => owned(span))])));
    this.selection = null;
  }

  /** Select the next or the previous mark. @param {1 | -1} direction */
  step(direction) {
    const tier = this.selection?.tier ?? Object.keys(this.state.tiers)[0];
    const spans = this.spans(tier);
    const span = this.selection?.span
      ? spans[spans.indexOf(this.selection.span) + direction]
      : spans.find((one) => one[1] > this.cursor);
    if (!span) return;
    this.select(tier, span);
    this.view.reveal(span[0], span[1]);
  }

  /** @param {number} factor */
  zoom(factor) {
    const wanted = this.selection ? (this.selection.start + this.selection.end) / 2 : this.cursor;
    const visible = wanted >= this.view.start && wanted <= this.view.end;
    this.view.zoom(factor, visible ? wanted : this.view.sample(0.5));
  }

  /** @param {boolean} loop */
  togglePlay(loop) {
    const { position } = this.player;
    if (position === null) {
      const { start, end } = this.selection ?? { start: this.cursor % this.state.length, end: this.state.length };
      this.player.play(start, end, loop);
    } else {
      if (!this.selection) this.cursor = Math.round(position);
      this.player.stop();
    }
  }

  /** Fetch a sharper spectrogram once the view has come to rest. */
  sharpen() {
    const { start, end, width, length } = this.view;
    const wanted = `${start} ${end}`;
    if (wanted === this.#wanted || !this.signals.picture) return;
    this.#wanted = wanted;
    clearTimeout(this.#timer);
    if (width > length / 2) return;
    this.#timer = setTimeout(async () => {
      const around = Math.max(width / 2, 0.1 * this.state.rate);
      const picture = await loadPicture(this.state, Math.max(0, start - around), Math.min(length, end + around)).catch(() => null);
      if (wanted !== this.#wanted) return;
      this.detail = picture;
      this.changed();
    }, 120);
  }

  close() {
    clearTimeout(this.#timer);
    this.player.stop();
  }
}
