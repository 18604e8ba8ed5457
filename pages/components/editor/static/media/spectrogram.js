/** The spectrogram: one picture of the whole recording, and a sharper one of what is on screen. */
import { request } from "../api.js";

/** @typedef {import("../types.js").State} State */
/** @typedef {{image: ImageBitmap, start: number, end: number}} Picture  The spectrogram of a stretch of samples. */

const COLUMNS = 2400;
/** How long the view must be still before a sharper picture is fetched. */
const REST_MS = 120;
const LEAST_MARGIN_S = 0.1;

/**
 * Fetch the spectrogram of a stretch.
 * @param {State} state
 * @param {number} start  In samples.
 * @param {number} end
 * @returns {Promise<Picture>}
 */
export async function loadPicture(state, start, end) {
  const query = `start=${start / state.rate}&end=${end / state.rate}&columns=${COLUMNS}`;
  const response = await request(state.id, "/spectrogram", query);
  const image = await createImageBitmap(await response.blob());
  return { image, start, end };
}

export class Spectrogram {
  /** @type {Picture | null} */
  #sharper = null;
  /** Stands for the last view that `sharpen` saw. */
  #lastView = "";
  #timer = 0;

  /**
   * @param {State} state
   * @param {Picture | null} whole  An ECG has none.
   * @param {() => void} redraw
   */
  constructor(state, whole, redraw) {
    this.state = state;
    this.whole = whole;
    this.redraw = redraw;
  }

  /** The pictures to draw, each over the one before. */
  get pictures() {
    return [this.whole, this.#sharper].filter((picture) => picture !== null);
  }

  /**
   * Fetch a sharper picture once the view has come to rest.
   * @param {import("../timeline/view.js").View} view
   */
  sharpen({ start, end, width, length }) {
    const thisView = `${start} ${end}`;
    if (!this.whole || thisView === this.#lastView) return;
    this.#lastView = thisView;
    clearTimeout(this.#timer);
    if (width > length / 2) return; // the whole picture is sharp enough

    const margin = Math.max(width / 2, LEAST_MARGIN_S * this.state.rate);
    const from = Math.max(0, start - margin);
    const to = Math.min(length, end + margin);
    this.#timer = setTimeout(async () => {
      const picture = await loadPicture(this.state, from, to).catch(() => null);
      if (thisView !== this.#lastView) return;
      this.#sharper = picture;
      this.redraw();
    }, REST_MS);
  }

  /** Cancel a fetch that has not begun. */
  close() {
    clearTimeout(this.#timer);
  }
}
