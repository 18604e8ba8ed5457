/** Plays a stretch of the recording, to the sample. */
import { request } from "../api.js";
import { FILTERS, gain, preferences } from "../preferences.js";

/** @type {AudioContext | undefined} */
let context;

export class Player {
  /** @type {{source: AudioBufferSourceNode, start: number, end: number, began: number, rate: number} | null} */
  #playing = null;
  /** By speed. @type {Map<boolean, AudioBuffer>} */
  #buffers = new Map();
  #turn = 0;

  /** @param {ArrayBuffer | null} sound @param {import("../types.js").State} state @param {(trouble?: string) => void} changed */
  constructor(sound, state, changed) {
    this.sound = sound;
    this.state = state;
    this.changed = changed;
  }

  /** The sample that is being heard, or null. */
  get position() {
    if (!this.#playing || !context) return null;
    const { source, start, end, began, rate } = this.#playing;
    const heard = Math.max(0, context.currentTime - (context.outputLatency || 0) - began) * rate;
    return start + (source.loop ? heard % (end - start) : Math.min(heard, end - start));
  }

  /** @param {number} start @param {number} end @param {number} [from]  Where within that to begin. */
  async play(start, end, from = start) {
    this.stop();
    if (!this.sound) return;
    const [turn, { slow, loop }] = [this.#turn, preferences];
    const audio = (context ??= new AudioContext());
    try {
      const bytes = async () =>
        slow ? (await request(this.state.id, "/sound", "slow=1")).arrayBuffer() : this.sound?.slice(0);
      this.#buffers.set(
        slow,
        this.#buffers.get(slow) ?? (await audio.decodeAudioData((await bytes()) ?? new ArrayBuffer(0))),
      );
      await audio.resume();
    } catch {
      return this.changed("The sound could not be loaded.");
    }
    if (turn !== this.#turn) return;
    const rate = this.state.rate / (slow ? 2 : 1);
    const source = new AudioBufferSourceNode(audio, {
      buffer: this.#buffers.get(slow),
      loop,
      loopStart: start / rate,
      loopEnd: end / rate,
    });
    const filters = FILTERS[preferences.filter].map(
      ([type, frequency]) => new BiquadFilterNode(audio, { type, frequency, Q: -3 }),
    );
    /** @type {AudioNode[]} */
    const chain = [source, ...filters, new GainNode(audio, { gain: gain() }), audio.destination];
    chain.reduce((earlier, later) => earlier.connect(later));
    source.onended = () => this.stop();
    const now = audio.currentTime + 0.02;
    source.start(now, from / rate, loop ? undefined : (end - from) / rate);
    this.#playing = { source, start, end, began: now - (from - start) / rate, rate };
    this.changed();
  }

  /** Take up changed preferences, and go on from the same place. */
  refresh() {
    if (this.#playing) this.play(this.#playing.start, this.#playing.end, this.position ?? 0);
  }

  stop() {
    this.#turn++;
    if (!this.#playing) return;
    this.#playing.source.onended = null;
    this.#playing.source.stop();
    this.#playing = null;
    this.changed();
  }
}
