/** What the server works out about a recording while it is open: measurements, a suggestion, and late marks. */
import { reasonFor, request } from "../api.js";

const MEASURED_TIERS = ["states", "beats", "noise"];
/** How long the marks must be still before they are measured again. */
const REST_MS = 250;
const NOT_ASKED = "The detector could not be asked.";

export class Analysis {
  /**
   * The figures of `Measurements` in pcgcore/measurements/heart.py, by name. It is null until they are known.
   * @type {Record<string, number> | null}
   */
  measurements = null;
  /** @type {import("../types.js").Suggestion | null} */
  suggestion = null;
  /** Why there is no suggestion although one is due, or "". */
  trouble = "";
  /** @type {unknown[] | null} */
  #measuredTiers = null;
  /** Why the awaited marks did not come, or "". */
  markingTrouble = "";
  /** Called when they have come. */
  onMarked = () => {};
  #hasAskedForMarks = false;
  #hasAskedDetector = false;
  #timer = 0;
  #measuring = new AbortController();

  /**
   * @param {import("../annotations/work.js").Work} work
   * @param {() => void} redraw
   */
  constructor(work, redraw) {
    this.work = work;
    this.redraw = redraw;
  }

  /** Ask for whatever is missing or out of date. It is cheap enough to call at every frame. */
  refresh() {
    if (this.work.state.awaited.length > 0) {
      if (!this.#hasAskedForMarks) this.#askForMarks();
      return;
    }
    if (this.work.state.suggests && !this.#hasAskedDetector) this.#askDetector();

    const tiers = MEASURED_TIERS.map((tier) => this.work.spans(tier));
    const before = this.#measuredTiers;
    if (before && tiers.every((spans, index) => spans === before[index])) return;
    this.#measuredTiers = tiers;
    clearTimeout(this.#timer);
    this.#measuring.abort();
    this.#timer = setTimeout(() => this.#measure(tiers), before ? REST_MS : 0);
  }

  /** Let the next `refresh` ask again for what did not come. */
  retry() {
    if (this.markingTrouble) this.#hasAskedForMarks = false;
    this.markingTrouble = "";
    if (!this.measurements) this.#measuredTiers = null;
    if (this.trouble !== NOT_ASKED) return;
    this.#hasAskedDetector = false;
    this.trouble = "";
  }

  /** @param {unknown[]} tiers */
  async #measure(tiers) {
    const body = JSON.stringify(Object.fromEntries(MEASURED_TIERS.map((tier, index) => [tier, tiers[index]])));
    this.#measuring = new AbortController();
    const { signal } = this.#measuring;
    const measured = await this.#ask("/measurements", { method: "POST", body, signal }).catch(() => null);
    if (tiers !== this.#measuredTiers) return;
    this.measurements = measured; // after a failure, no figures are better than those of earlier marks
    this.redraw();
  }

  async #askForMarks() {
    this.#hasAskedForMarks = true;
    try {
      this.work.takeAwaited(await this.#ask("/marked"));
      this.onMarked();
    } catch (error) {
      this.markingTrouble = reasonFor(error);
    }
    this.redraw();
  }

  async #askDetector() {
    this.#hasAskedDetector = true;
    try {
      this.suggestion = await this.#ask("/suggestion");
      if (!this.suggestion) this.trouble = "Suggestions have been turned off.";
    } catch {
      this.trouble = NOT_ASKED;
    }
    this.redraw();
  }

  /**
   * @param {string} path
   * @param {RequestInit} [options]
   */
  async #ask(path, options) {
    const response = await request(this.work.state.id, path, this.work.outbox.who, options);
    return response.json();
  }
}
