/** A recording's samples, sound and spectrogram, fetched once and kept for the neighbours in the queue. */
import { request } from "../api.js";

const BLOCK = 64;
const KEPT = 4;

/** One channel, with block extremes so that half an hour draws as fast as a second. */
export class Trace {
  /** @param {Float32Array} samples @param {import("../types.js").Channel} channel */
  constructor(samples, channel) {
    this.samples = samples;
    this.channel = channel;
    this.lows = new Float32Array(Math.ceil(samples.length / BLOCK)).fill(Infinity);
    this.highs = new Float32Array(this.lows.length).fill(-Infinity);
    let sum = 0;
    for (let at = 0; at < samples.length; at++) {
      const block = Math.floor(at / BLOCK);
      if (samples[at] < this.lows[block]) this.lows[block] = samples[at];
      if (samples[at] > this.highs[block]) this.highs[block] = samples[at];
      sum += samples[at];
    }
    this.centre = sum / samples.length;
    // A few knocks must not shrink the heart sounds to nothing.
    const reaches = this.highs
      .map((high, block) => Math.max(high - this.centre, this.centre - this.lows[block]))
      .sort();
    const greatest = reaches[reaches.length - 1];
    this.reach = Math.min(greatest, 1.5 * reaches[Math.floor(0.98 * (reaches.length - 1))]) || greatest || 1;
  }

  /** The lowest and highest sample from `first` to `last`. @param {number} first @param {number} last */
  extremes(first, last) {
    const step = last - first > 4 * BLOCK ? BLOCK : 1;
    const [lows, highs] = step > 1 ? [this.lows, this.highs] : [this.samples, this.samples];
    let [low, high] = [Infinity, -Infinity];
    for (let at = Math.floor(first / step); at <= Math.min(last / step, lows.length - 1); at++) {
      if (lows[at] < low) low = lows[at];
      if (highs[at] > high) high = highs[at];
    }
    return [low, high];
  }
}

/** @typedef {{image: ImageBitmap, start: number, end: number}} Picture  A spectrogram of a stretch of samples. */
/** @typedef {{traces: Trace[], sound: ArrayBuffer | null, picture: Picture | null}} Signals */

/** @type {Map<number, Promise<Signals>>} */
const loaded = new Map();

/** @param {import("../types.js").State} state */
export function loadSignals(state) {
  const signals = loaded.get(state.id) ?? fetchSignals(state);
  loaded.delete(state.id);
  loaded.set(state.id, signals);
  signals.catch(() => loaded.delete(state.id));
  for (const id of [...loaded.keys()].slice(0, -KEPT)) loaded.delete(id);
  return signals;
}

/** @param {import("../types.js").State} state @param {number} start @param {number} end @returns {Promise<Picture>} */
export async function loadPicture(state, start, end) {
  const response = await request(
    state.id,
    "/spectrogram",
    `start=${start / state.rate}&end=${end / state.rate}&columns=2400`,
  );
  return { image: await createImageBitmap(await response.blob()), start, end };
}

/** @param {import("../types.js").State} state @returns {Promise<Signals>} */
async function fetchSignals(state) {
  const bytes = async (/** @type {string} */ path) => (await request(state.id, path, "")).arrayBuffer();
  const audible = state.channels[0].kind === "pcg";
  const [traces, sound, picture] = await Promise.all([
    Promise.all(state.channels.map(async (one, at) => new Trace(new Float32Array(await bytes(`/samples/${at}`)), one))),
    audible ? bytes("/sound") : null,
    audible ? loadPicture(state, 0, state.length) : null,
  ]);
  return { traces, sound, picture };
}
