/** The open recording: what is selected, what is on screen, and the edits that can be made. */
import { Player } from "./media/player.js";
import { inEveryPhase, swapped, uncertain } from "./annotations/rhythm.js";
import { loadPicture } from "./media/signals.js";
import { added, clamp, cleared, makeSpan, owned, withEdge } from "./annotations/spans.js";
import { View } from "./timeline/view.js";
import { Work } from "./annotations/work.js";

/** @typedef {import("./types.js").Span} Span */

const FIRST_VIEW_S = 8;

/** Spans of these tiers cannot overlap. @param {string} tier */
const isExclusive = (tier) => tier !== "events";

export class Session {
  /** @type {import("./types.js").Selection | null} */
  selection = null;
  /** A tier as it looks during a drag. @type {{tier: string, spans: Span[]} | null} */
  preview = null;
  /** A sharper spectrogram of the view. @type {import("./media/signals.js").Picture | null} */
  detail = null;
  cursor = 0;
  hint = "";
  #wanted = "";
  #timer = 0;
  /** The uncertain cycles that were already shown, by their start. */
  #visited = new Set();

  /**
   * @param {import("./types.js").State} state @param {import("./media/signals.js").Signals} signals
   * @param {import("./annotations/outbox.js").Outbox} outbox @param {() => void} changed
   */
  constructor(state, signals, outbox, changed) {
    this.state = state;
    this.signals = signals;
    this.changed = changed;
    this.work = new Work(state, outbox);
    this.mainTier = Object.keys(state.tiers)[0];
    const short = state.length < 1.5 * FIRST_VIEW_S * state.rate;
    this.view = new View(state.length, short ? state.length : FIRST_VIEW_S * state.rate);
    this.player = new Player(signals.sound, state, (trouble) => {
      this.hint = trouble ?? this.hint;
      changed();
    });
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

  /** Label the selected stretch, or relabel the selected mark. A beat goes at the cursor. @param {string} tier @param {string} label */
  label(tier, label) {
    const { start, end, span } = this.selection ?? { start: this.cursor, end: this.cursor };
    if (tier === "beats") {
      const at = Math.min(Math.floor((start + end) / 2), this.state.length - 1);
      const near = this.selection ? 0 : 0.05 * this.state.rate; // no heart beats twice within that
      const inside = this.spans(tier).filter((one) => one[0] >= start - near && one[0] < end + near);
      if (inside.length < 2) return this.#put(tier, [inside[0]?.[0] ?? at, (inside[0]?.[0] ?? at) + 1, label]);
      this.work.change({
        [tier]: this.spans(tier).map((one) => (inside.includes(one) ? makeSpan(one[0], one[1], label) : one)),
      });
    } else if (this.selection) {
      this.#put(tier, makeSpan(start, end, label, span?.[2] === label ? span[4] : {}));
    } else {
      this.hint = "Drag over the signal first, then choose the label.";
    }
  }

  /** Set one detail of the selected murmur. @param {string} name @param {string} value */
  describe(name, value) {
    const { tier, span } = this.selection ?? {};
    if (tier && span) this.#put(tier, makeSpan(span[0], span[1], span[2], { ...span[4], [name]: value }));
  }

  /** Delete the selected mark, or the marks in the selected stretch: in its lane, or else in every lane. */
  remove() {
    if (!this.selection) return;
    const { start, end, tier, span } = this.selection;
    const without = (/** @type {string} */ name) =>
      span ? this.spans(name).filter((one) => one !== span) : cleared(this.spans(name), start, end);
    const tiers = tier ? [tier] : Object.keys(this.state.tiers);
    this.replace(Object.fromEntries(tiers.map((name) => [name, without(name)])));
  }

  /** Change whole parts, which may leave the selected mark behind. @param {import("./types.js").Parts} parts */
  replace(parts) {
    this.selection = null;
    this.work.change(parts);
  }

  /** Show an edge in a new place; `commit` then saves it. @param {string} tier @param {Span} span @param {0 | 1} side @param {number} to */
  previewEdge(tier, span, side, to) {
    const { length } = this.state;
    const before = this.work.spans(tier);
    const point = owned(span, clamp(to, 0, length - 1), clamp(to, 0, length - 1) + 1);
    const [spans, moved] =
      tier === "beats"
        ? [
            added(
              before.filter((one) => one !== span),
              point,
              true,
            ),
            point,
          ]
        : withEdge(before, span, side, to, { exclusive: isExclusive(tier), length });
    this.preview = { tier, spans };
    this.select(tier, moved);
  }

  commit() {
    if (!this.preview) return;
    const { tier, spans } = this.preview;
    this.preview = null;
    this.work.change({ [tier]: spans });
    if (this.selection?.span) this.#reselect(tier, this.selection.span);
  }

  /** Move an edge of the selected mark by a small step that suits the zoom. @param {0 | 1} side @param {1 | -1} direction */
  nudge(side, direction) {
    const { tier, span } = this.selection ?? {};
    if (!tier || !span) return;
    this.previewEdge(
      tier,
      span,
      side,
      span[tier === "beats" ? 0 : side] + direction * Math.max(1, Math.round(this.view.width / 800)),
    );
    this.commit();
  }

  /** Begin or end a selection at the playing position, or at the cursor. @param {0 | 1} side */
  bound(side) {
    const at = Math.round(this.player.position ?? this.cursor);
    const [start, end] = side ? [this.selection?.start ?? 0, at] : [at, this.state.length];
    this.selection = start < end ? { start, end } : this.selection;
  }

  /** @param {1 | -1} direction */
  moveCursor(direction) {
    if (this.selection?.span) this.selection = null;
    this.cursor = clamp(this.cursor + direction * Math.max(1, Math.round(this.view.width / 100)), 0, this.state.length);
    this.view.reveal(this.cursor, this.cursor);
  }

  acceptAll() {
    this.replace(
      Object.fromEntries(
        Object.keys(this.state.tiers).map((tier) => [tier, this.spans(tier).map((span) => owned(span))]),
      ),
    );
  }

  /** Select the least certain cycle that has not been shown yet. */
  leastCertain() {
    const cycles = uncertain(this.spans(this.mainTier), this.mainTier === "beats");
    if (cycles.every(({ start }) => this.#visited.has(start))) this.#visited.clear();
    const cycle = cycles.find(({ start }) => !this.#visited.has(start));
    if (!cycle) return;
    this.#visited.add(cycle.start);
    this.selection = { start: cycle.start, end: cycle.end };
    const width = Math.max(Math.min(this.view.width, FIRST_VIEW_S * this.state.rate), 2 * (cycle.end - cycle.start));
    this.view.show((cycle.start + cycle.end - width) / 2, width);
    this.hint = `The automatic marks are ${Math.round(100 * cycle.confidence)}% sure here. Press again for the next least certain.`;
  }

  /** In the selected stretch, or else everywhere. */
  swap() {
    const { start, end } =
      this.selection && !this.selection.span ? this.selection : { start: 0, end: this.state.length };
    this.work.change({ states: swapped(this.spans("states"), start, end) });
    if (this.selection?.span) this.selection = null;
  }

  /** Copy the selected event, or else put the first event label, into every systole or diastole. @param {string} phase */
  fill(phase) {
    const chosen = this.selection?.tier === "events" && this.selection.span;
    const model = chosen || makeSpan(0, 0, this.state.tiers.events[0]);
    const events = inEveryPhase(this.spans("events"), this.spans("states"), phase, model);
    const [count, first] = [this.spans("states").filter((span) => span[2] === phase).length, this.view.start];
    this.replace({ events });
    const shown = this.spans("events").find((span) => span[2] === model[2] && span[0] >= first);
    if (shown) this.select("events", shown);
    this.hint = count
      ? `Marked ${model[2]} in every ${phase}. Describe this one and press again to update them all.`
      : `No ${phase} is marked yet.`;
  }

  /** Select the next or the previous mark in the lane. @param {1 | -1} direction */
  step(direction) {
    const tier = this.selection?.tier ?? this.mainTier;
    const spans = this.spans(tier);
    const span = this.selection?.span
      ? spans[spans.indexOf(this.selection.span) + direction]
      : spans.find((one) => one[1] > this.cursor);
    if (!span) return;
    this.select(tier, span);
    this.view.reveal(span[0], span[1]);
  }

  /** Select the nearest mark in the next lane that has one. */
  nextLane() {
    const tiers = Object.keys(this.state.tiers).filter((tier) => this.spans(tier).length);
    const tier = tiers[(tiers.indexOf(this.selection?.tier ?? "") + 1) % tiers.length];
    const span = tier && (this.spans(tier).find((one) => one[1] > this.cursor) ?? this.spans(tier).at(-1));
    if (!span) return;
    this.select(tier, span);
    this.view.reveal(span[0], span[0]);
  }

  /** @param {number} factor */
  zoom(factor) {
    const wanted = this.selection ? (this.selection.start + this.selection.end) / 2 : this.cursor;
    const visible = wanted >= this.view.start && wanted <= this.view.end;
    this.view.zoom(factor, visible ? wanted : this.view.sample(0.5));
  }

  togglePlay() {
    const { position } = this.player;
    if (position !== null) {
      if (!this.selection) this.cursor = Math.round(position);
      this.player.stop();
    } else if (this.selection) {
      this.player.play(this.selection.start, this.selection.end);
    } else {
      this.player.play(0, this.state.length, this.cursor % this.state.length);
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
      const picture = await loadPicture(this.state, Math.max(0, start - around), Math.min(length, end + around)).catch(
        () => null,
      );
      if (wanted !== this.#wanted) return;
      this.detail = picture;
      this.changed();
    }, 120);
  }

  close() {
    clearTimeout(this.#timer);
    this.player.stop();
  }

  /** Add a span in place of the selected one, if that is in the same tier. @param {string} tier @param {Span} span */
  #put(tier, span) {
    const kept = this.spans(tier).filter((one) => one !== this.selection?.span);
    this.work.change({ [tier]: added(kept, span, isExclusive(tier)) });
    this.#reselect(tier, span);
  }

  /** Select the stored twin of a span: an edit that changed nothing keeps the old list. @param {string} tier @param {Span} like */
  #reselect(tier, like) {
    const span = this.work.spans(tier).find((one) => one[0] === like[0] && one[1] === like[1] && one[2] === like[2]);
    if (span) this.select(tier, span);
  }
}
