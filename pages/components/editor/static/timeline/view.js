/** The stretch of the recording that is on screen, in samples. */
import { clamp } from "../annotations/spans.js";

const FEWEST_SAMPLES = 16;

export class View {
  /** @param {number} length @param {number} width */
  constructor(length, width = length) {
    this.length = length;
    this.start = 0;
    this.end = Math.min(width, length);
  }

  get width() {
    return this.end - this.start;
  }

  /** @param {number} start @param {number} width */
  show(start, width) {
    const fitting = clamp(width, Math.min(FEWEST_SAMPLES, this.length), this.length);
    this.start = clamp(start, 0, this.length - fitting);
    this.end = this.start + fitting;
  }

  /** Zoom in by `factor`, keeping the sample `about` in its place. @param {number} factor @param {number} about */
  zoom(factor, about) {
    const width = clamp(this.width / factor, Math.min(FEWEST_SAMPLES, this.length), this.length);
    this.show(about - ((about - this.start) * width) / this.width, width);
  }

  /** Scroll, if need be, to bring a stretch on screen. @param {number} start @param {number} end */
  reveal(start, end) {
    if (start < this.start || end > this.end) this.show((start + end - this.width) / 2, this.width);
  }

  /** From 0 at the left edge to 1 at the right. @param {number} sample */
  place(sample) {
    return (sample - this.start) / this.width;
  }

  /** @param {number} place */
  sample(place) {
    return this.start + place * this.width;
  }
}
