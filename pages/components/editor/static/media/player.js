/** Plays a stretch of the recording, to the sample. */
import { clamp } from "../annotations/spans.js";
import { request } from "../api.js";
import { FILTERS, gain, preferences } from "../preferences.js";

/**
 * @typedef {object} Playback
 * @property {AudioBufferSourceNode} source
 * @property {number} start  Of the stretch, in samples.
 * @property {number} end
 * @property {number} startTime  When the stretch's start was played, or would have been, on the audio clock.
 * @property {number} samplesPerSecond  The recording's rate, or half of it at half speed.
 */

/** The sound is scheduled this far ahead, so that the time at which it starts is known. */
const LEAD_S = 0.02;
/** Web Audio takes this Q in decibels, and -3 gives a flat pass band. */
const BUTTERWORTH_Q = -3;
/** As a factor, which is 15 dB. Beyond it, a filter that leaves little would bring up only hiss. */
const MOST_MAKE_UP = 5.6;

/**
 * One serves all recordings. It is made at the first play, because browsers allow sound only after a click or a key.
 * @type {AudioContext | undefined}
 */
let sharedContext;

export class Player {
  /** @type {Playback | null} */
  #playback = null;
  /**
   * The decoded sound, by whether it is at half speed.
   * @type {Map<boolean, AudioBuffer>}
   */
  #buffers = new Map();
  /** Lets `play` see that it was stopped, or overtaken by another, while it waited for the sound. */
  #stopCount = 0;

  /**
   * @param {import("./signals.js").Signals} signals
   * @param {import("../types.js").State} state
   * @param {(trouble?: string) => void} onChange  Called when playing starts, stops or fails.
   */
  constructor({ sound, traces }, state, onChange) {
    /** A WAV file, or null if there is nothing to hear. */
    this.sound = sound;
    this.trace = traces[0];
    this.state = state;
    this.onChange = onChange;
  }

  /** The sample that is being heard, or null. */
  get position() {
    if (!this.#playback || !sharedContext) return null;
    const { source, start, end, startTime, samplesPerSecond } = this.#playback;
    const heardTime = sharedContext.currentTime - (sharedContext.outputLatency || 0);
    const samplesHeard = Math.max(0, heardTime - startTime) * samplesPerSecond;
    if (source.loop) return start + (samplesHeard % (end - start));
    return start + Math.min(samplesHeard, end - start);
  }

  /**
   * Play a stretch, with the present preferences.
   * @param {number} start  In samples.
   * @param {number} end
   * @param {number} [from]  Where within the stretch to begin.
   */
  async play(start, end, from = start) {
    this.stop();
    if (!this.sound) return;
    const stopCount = this.#stopCount;
    const { slow, loop } = preferences;
    sharedContext ??= new AudioContext();
    const context = sharedContext;
    let buffer = this.#buffers.get(slow);
    try {
      buffer ??= await this.#decode(context, this.sound, slow);
      await context.resume();
    } catch {
      this.onChange("The sound could not be loaded.");
      return;
    }
    if (stopCount !== this.#stopCount) return;

    const samplesPerSecond = slow ? this.state.rate / 2 : this.state.rate;
    const loopStart = start / samplesPerSecond;
    const loopEnd = end / samplesPerSecond;
    const source = new AudioBufferSourceNode(context, { buffer, loop, loopStart, loopEnd });
    connectToSpeakers(source, context, this.trace);
    source.onended = () => this.stop();

    const when = context.currentTime + LEAD_S;
    const duration = loop ? undefined : (end - from) / samplesPerSecond;
    source.start(when, from / samplesPerSecond, duration);
    const startTime = when - (from - start) / samplesPerSecond;
    this.#playback = { source, start, end, startTime, samplesPerSecond };
    this.onChange();
  }

  /** Take up changed preferences, and go on from the same place. */
  refresh() {
    if (this.#playback) this.play(this.#playback.start, this.#playback.end, this.position ?? 0);
  }

  /** Stop what is playing, or about to. */
  stop() {
    this.#stopCount++;
    if (!this.#playback) return;
    this.#playback.source.onended = null;
    this.#playback.source.stop();
    this.#playback = null;
    this.onChange();
  }

  /**
   * @param {AudioContext} context
   * @param {ArrayBuffer} sound
   * @param {boolean} slow
   */
  async #decode(context, sound, slow) {
    let wav;
    if (slow) {
      const response = await request(this.state.id, "/sound", "slow=1");
      wav = await response.arrayBuffer();
    } else {
      wav = sound.slice(0); // a copy, because decoding empties what it is given
    }
    const buffer = await context.decodeAudioData(wav);
    this.#buffers.set(slow, buffer);
    return buffer;
  }
}

/**
 * Lead a source through the chosen filter and gain. The loudness that the filter takes away is made up for.
 * @param {AudioNode} source
 * @param {AudioContext} context
 * @param {import("./signals.js").Trace} trace  The same sound's samples.
 */
function connectToSpeakers(source, context, trace) {
  let last = source;
  for (const { type, frequency } of FILTERS[preferences.filter]) {
    last = last.connect(new BiquadFilterNode(context, { type, frequency, Q: BUTTERWORTH_Q }));
  }
  const makeUp = clamp(trace.fullScale / trace.through(preferences.filter).fullScale, 1, MOST_MAKE_UP);
  last.connect(new GainNode(context, { gain: makeUp * gain() })).connect(context.destination);
}
