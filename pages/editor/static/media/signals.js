/** A recording's samples, sound and spectrogram, fetched once and kept for the neighbours in the queue. */
import { reasonFor, request } from "../api.js";
import { NO_FILTER } from "../preferences.js";
import { filteredSamples } from "./filtering.js";
import { loadPicture, WholePictures } from "./spectrogram.js";

/** @typedef {import("../types.js").State} State */
/**
 * @typedef {object} Signals
 * @property {Trace[]} traces  One for each channel.
 * @property {Rest} rest  What the traces of a long recording are still without.
 * @property {ArrayBuffer | null} sound  A WAV file. An ECG has none, and a long recording's is empty.
 * @property {WholePictures | null} pictures  The whole spectrogram. An ECG has none.
 */

const BLOCK_SAMPLES = 64;
/** Of a channel with more samples than this, the beginning is fetched and drawn first. */
const MOST_SAMPLES_AT_ONCE = 5e6;
const MOST_KEPT_BYTES = 64e6;
/** About what a spectrogram takes, once it is decoded. */
const PICTURE_BYTES = 1.5e6;
/** Nearly every stretch of this length holds a heartbeat. */
const BEAT_WINDOW_S = 1.5;
/** Over the usual heartbeat's peak. What is louder still is a knock. */
const HEADROOM = 1.6;

/** One channel. It keeps the extremes of each block of samples, so that half an hour draws as fast as a second. */
export class Trace {
  /** @type {Float32Array} */
  samples = new Float32Array();
  mean = 0;
  /** The distance from the mean that is drawn at full height. */
  fullScale = 1;
  #blockLows = new Float32Array();
  #blockHighs = new Float32Array();
  /** @type {Map<string, Trace>} */
  #filtered = new Map();

  /**
   * @param {Float32Array} samples
   * @param {import("../types.js").Channel} channel
   */
  constructor(samples, channel) {
    this.channel = channel;
    this.take(samples);
  }

  /**
   * Hold these samples, in place of any earlier ones.
   * @param {Float32Array} samples
   */
  take(samples) {
    const blocks = Math.ceil(samples.length / BLOCK_SAMPLES);
    const lows = new Float32Array(blocks);
    const highs = new Float32Array(blocks);
    let sum = 0;
    for (let block = 0; block < blocks; block++) {
      const end = Math.min((block + 1) * BLOCK_SAMPLES, samples.length);
      let low = Infinity;
      let high = -Infinity;
      for (let index = block * BLOCK_SAMPLES; index < end; index++) {
        const sample = samples[index];
        if (sample < low) low = sample;
        if (sample > high) high = sample;
        sum += sample;
      }
      lows[block] = low;
      highs[block] = high;
    }
    this.samples = samples;
    this.#blockLows = lows;
    this.#blockHighs = highs;
    this.#filtered.clear();
    this.mean = sum / samples.length;
    this.fullScale = fullScaleOf(lows, highs, this.mean, this.channel);
  }

  /**
   * Return the channel as it is heard through a listening filter. An ECG is never filtered.
   * @param {string} filter
   * @returns {Trace}
   */
  through(filter) {
    if (filter === NO_FILTER || this.channel.kind !== "pcg") return this;
    let trace = this.#filtered.get(filter);
    if (!trace) {
      trace = new Trace(filteredSamples(this.samples, this.channel.rate, filter), this.channel);
      this.#filtered.set(filter, trace);
    }
    return trace;
  }

  /**
   * Return the lowest and the highest sample from `first` to `last`. A long stretch is rounded out to whole blocks.
   * @param {number} first
   * @param {number} last
   */
  extremes(first, last) {
    const byBlocks = last - first > 4 * BLOCK_SAMPLES;
    const step = byBlocks ? BLOCK_SAMPLES : 1;
    const lows = byBlocks ? this.#blockLows : this.samples;
    const highs = byBlocks ? this.#blockHighs : this.samples;
    const lastIndex = Math.min(last / step, lows.length - 1);
    let low = Infinity;
    let high = -Infinity;
    for (let index = Math.floor(first / step); index <= lastIndex; index++) {
      if (lows[index] < low) low = lows[index];
      if (highs[index] > high) high = highs[index];
    }
    return { low, high };
  }
}

/**
 * Return the greatest peak or, if that stands far above the usual heartbeat's, a lower level. Knocks must not shrink
 * the heart sounds to nothing. The server brings the sound to its level by the same rule.
 * @param {Float32Array} lows  Of each block.
 * @param {Float32Array} highs
 * @param {number} mean
 * @param {import("../types.js").Channel} channel
 */
function fullScaleOf(lows, highs, mean, { kind, rate }) {
  const windows = Math.ceil((lows.length * BLOCK_SAMPLES) / (BEAT_WINDOW_S * rate));
  const peaks = new Float32Array(windows);
  for (let block = 0; block < lows.length; block++) {
    const window = Math.floor((block * windows) / lows.length);
    peaks[window] = Math.max(peaks[window], highs[block] - mean, mean - lows[block]);
  }
  const greatest = peaks.sort()[windows - 1];
  const sounding = peaks.filter((peak) => peak > 1e-3 * greatest);
  const quantile = kind === "pcg" ? 0.5 : 0.9; // on an ECG, the tall beats are the ones to look at
  const usual = sounding[Math.floor(quantile * sounding.length)];
  return Math.min(greatest, HEADROOM * usual) || 1; // silence must not give a scale of zero
}

/** The whole of those channels of which only the beginning has been fetched. */
class Rest {
  /** Why it did not come, or "". */
  trouble = "";
  #recording;
  #begun;
  #isAsked = false;
  #redraw = () => {};

  /**
   * @param {number} recording  Its ID.
   * @param {Map<number, Trace>} begun  By the channel's position.
   */
  constructor(recording, begun) {
    this.#recording = recording;
    this.#begun = begun;
  }

  get isHere() {
    return this.#begun.size === 0;
  }

  /**
   * Fetch it, unless that has been tried. It is cheap enough to call at every frame.
   * @param {() => void} redraw
   */
  async fetch(redraw) {
    this.#redraw = redraw; // the editor that asked first may be gone
    if (this.#isAsked || this.isHere) return;
    this.#isAsked = true;
    try {
      for (const [index, trace] of this.#begun) {
        const response = await request(this.#recording, `/samples/${index}`, "");
        trace.take(new Float32Array(await response.arrayBuffer()));
        this.#begun.delete(index);
        this.#redraw();
      }
    } catch (error) {
      this.trouble = reasonFor(error);
      this.#redraw();
    }
  }

  /** Let the next `fetch` ask again, if it did not come. */
  retry() {
    if (this.trouble) this.#isAsked = false;
    this.trouble = "";
  }
}

/**
 * By recording ID, with the one that was used last at the end.
 * @type {Map<number, {signals: Promise<Signals>, bytes: number}>}
 */
const cache = new Map();

/**
 * Return about how much memory a recording's signals take.
 * @param {State} state
 */
export function bytesOf({ channels, length, rate }) {
  const samples = channels.reduce((sum, channel) => sum + (length / rate) * channel.rate, 0);
  return channels[0].kind === "pcg" ? 8 * samples + PICTURE_BYTES : 4 * samples; // a sound is also held as a file
}

/**
 * Return a promise of a recording's signals, from the cache if they are there.
 * @param {State} state
 * @param {boolean} ahead  Whether nobody has asked for the recording yet.
 */
export function loadSignals(state, ahead) {
  const signals = cache.get(state.id)?.signals ?? fetchSignals(state, ahead);
  cache.delete(state.id); // so that setting it moves it to the end
  cache.set(state.id, { signals, bytes: bytesOf(state) });
  signals.catch(() => cache.delete(state.id));
  let total = 0;
  for (const [age, [id, { bytes }]] of [...cache].reverse().entries()) {
    total += bytes;
    if (total > MOST_KEPT_BYTES && age >= 2) cache.delete(id);
  }
  return signals;
}

/**
 * @param {State} state
 * @param {boolean} ahead
 * @returns {Promise<Signals>}
 */
async function fetchSignals(state, ahead) {
  /**
   * @param {string} path
   * @param {string} [query]
   */
  async function fetchBytes(path, query = "") {
    const response = await request(state.id, path, [query, ahead ? "ahead" : ""].filter(Boolean).join("&"));
    return response.arrayBuffer();
  }

  const begun = new Map();
  const loadingTraces = state.channels.map(async (channel, index) => {
    const isLarge = state.long && (state.length / state.rate) * channel.rate > MOST_SAMPLES_AT_ONCE;
    const trace = new Trace(new Float32Array(await fetchBytes(`/samples/${index}`, isLarge ? "beginning" : "")), channel);
    if (isLarge) begun.set(index, trace);
    return trace;
  });
  const isSound = state.channels[0].kind === "pcg";
  const [traces, sound, picture] = await Promise.all([
    Promise.all(loadingTraces),
    isSound ? (state.long ? new ArrayBuffer(0) : fetchBytes("/sound")) : null,
    isSound ? loadPicture(state, 0, state.length, NO_FILTER, { ahead }) : null,
  ]);
  return { traces, rest: new Rest(state.id, begun), sound, pictures: picture && new WholePictures(state, picture) };
}
