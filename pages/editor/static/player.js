/** Plays a stretch of the recording, to the sample. */

/** @type {AudioContext | undefined} */
let context;

export class Player {
  /** @type {{source: AudioBufferSourceNode, start: number, end: number, began: number} | null} */
  #playing = null;
  /** @type {Promise<AudioBuffer> | undefined} */
  #buffer;
  #turn = 0;

  /** @param {ArrayBuffer | null} sound @param {number} rate @param {() => void} changed */
  constructor(sound, rate, changed) {
    this.sound = sound;
    this.rate = rate;
    this.changed = changed;
  }

  /** The sample that is being heard, or null. */
  get position() {
    if (!this.#playing || !context) return null;
    const { source, start, end, began } = this.#playing;
    const heard = Math.max(0, context.currentTime - (context.outputLatency || 0) - began) * this.rate;
    return start + (source.loop ? heard % (end - start) : Math.min(heard, end - start));
  }

  /** @param {number} start @param {number} end @param {boolean} loop */
  async play(start, end, loop) {
    this.stop();
    if (!this.sound) return;
    const turn = this.#turn;
    context ??= new AudioContext();
    this.#buffer ??= context.decodeAudioData(this.sound.slice(0));
    const [buffer] = await Promise.all([this.#buffer, context.resume()]);
    if (turn !== this.#turn) return;
    const [from, to] = [start / this.rate, end / this.rate];
    const source = new AudioBufferSourceNode(context, { buffer, loop, loopStart: from, loopEnd: to });
    source.connect(context.destination);
    source.onended = () => this.stop();
    const began = context.currentTime + 0.02;
    source.start(began, from, loop ? undefined : to - from);
    this.#playing = { source, start, end, began };
    this.changed();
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
