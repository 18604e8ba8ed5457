/** The rows that share the time axis: overview, channels, tiers and spectrogram. Each row is a title and a canvas. */
import { box, element } from "../controls/dom.js";
import { gain, isShown } from "../preferences.js";
import { drawAxis, drawEcgPaper, drawSpectrogram, drawTrace, drawViewFrame } from "./draw.js";
import { drawBeats, drawCursors, drawSpans, drawTints } from "./draw_marks.js";
import { editWithPointer, pickWithPointer, scrollWithPointer } from "./pointer.js";
import { View } from "./view.js";

/** @typedef {(sheet: import("./draw.js").Sheet) => void} Paint */

/** @type {Record<string, string>} */
const LANE_TITLES = { states: "Phases", events: "Events", beats: "Beats", rhythm: "Rhythm", noise: "Noise" };

export class Timeline {
  node = box("timeline");
  /** @type {{title: HTMLElement, canvas: HTMLCanvasElement, paint: Paint, isVisible: () => boolean}[]} */
  #rows = [];

  /** @param {import("../session.js").Session} session */
  constructor(session) {
    this.session = session;
    const { view, state, signals } = session;
    this.#addOverview();
    signals.traces.forEach((trace, index) => this.#addChannel(trace, index));
    for (const tier of session.tiers) this.#addLanes(tier);
    if (signals.picture) this.#addSpectrogram();
    this.#addRow("", "axis", (sheet) => drawAxis(sheet, view, state.rate));
  }

  /** Paint every row that is visible. */
  paint() {
    for (const { title, canvas, isVisible } of this.#rows) {
      const hidden = !isVisible();
      if (canvas.hidden === hidden) continue;
      canvas.hidden = hidden;
      title.hidden = hidden;
    }
    const style = getComputedStyle(this.node);
    const theme = { ink: style.color, accent: style.accentColor, font: style.fontFamily };
    // All are measured before any is resized, so that the browser lays the page out only once.
    const sizes = this.#rows.map(({ canvas }) => canvas.getBoundingClientRect());
    this.#rows.forEach(({ canvas, paint }, index) => {
      const { width, height } = sizes[index];
      const pen = canvas.getContext("2d");
      if (!pen || width === 0) return;
      clearCanvas(pen, width, height);
      pen.font = `11px ${theme.font}`;
      pen.textBaseline = "middle";
      paint({ pen, width, height, ...theme });
    });
    // The browser tests read the view from here.
    this.node.dataset.start = String(this.session.view.start);
    this.node.dataset.end = String(this.session.view.end);
  }

  #addOverview() {
    const { session } = this;
    const { view, state, signals } = session;
    const whole = new View(state.length);
    const canvas = this.#addRow("Whole", "overview", (sheet) => {
      drawTrace(sheet, signals.traces[0], whole, state.rate, 1);
      drawViewFrame(sheet, view);
      drawCursors(sheet, session, whole);
    });
    scrollWithPointer(canvas, session);
  }

  /**
   * @param {import("../media/signals.js").Trace} trace
   * @param {number} index  Its position among the channels.
   */
  #addChannel(trace, index) {
    const { session } = this;
    const { view, state, signals } = session;
    const isSound = trace.channel.kind === "pcg";
    /** @type {Paint} */
    const paint = (sheet) => {
      if (!isSound) drawEcgPaper(sheet, trace, view, state.rate, gain());
      drawTints(sheet, session);
      drawTrace(sheet, trace, view, state.rate, gain());
      drawCursors(sheet, session, view);
    };
    const title = isSound ? "Sound" : trace.channel.name;
    const isLeadBesideSound = !isSound && signals.sound !== null; // it gets a lower row
    const className = isLeadBesideSound ? "lead" : "waveform";
    const canvas = this.#addRow(title, className, paint, () => isShown(trace.channel, index));
    editWithPointer(canvas, session);
  }

  /**
   * Add a tier's lane. When adjudicating, each annotator's version lies above it.
   * @param {string} tier
   */
  #addLanes(tier) {
    const { session } = this;
    const { state, view } = session;
    const drawMarks = tier === "beats" ? drawBeats : drawSpans;
    if (state.final) {
      for (const { name, parts } of state.others) {
        const spans = parts[tier];
        if (!Array.isArray(spans) || spans.length === 0) continue;
        const canvas = this.#addRow(name, "lane theirs", (sheet) => drawMarks(sheet, view, spans));
        pickWithPointer(canvas, session, spans);
      }
    }
    const title = state.final ? `Final ${LANE_TITLES[tier].toLowerCase()}` : LANE_TITLES[tier];
    const canvas = this.#addRow(title, "lane", (sheet) => {
      drawMarks(sheet, view, session.spans(tier));
      drawCursors(sheet, session, view, tier);
    });
    editWithPointer(canvas, session, tier);
  }

  #addSpectrogram() {
    const { session } = this;
    const canvas = this.#addRow("Pitch", "spectrogram", (sheet) => {
      drawSpectrogram(sheet, session.spectrogram.pictures, session.view, session.state.topHz);
      drawCursors(sheet, session, session.view);
    });
    editWithPointer(canvas, session);
  }

  /**
   * Add a row below the others, and return its canvas.
   * @param {string} name
   * @param {string} className
   * @param {Paint} paint
   * @param {() => boolean} [isVisible]
   */
  #addRow(name, className, paint, isVisible = () => true) {
    const title = box("title", name);
    const canvas = element("canvas", { className, role: "img", "aria-label": name || "Time" });
    this.node.append(title, canvas);
    this.#rows.push({ title, canvas, paint, isVisible });
    return canvas;
  }
}

/**
 * Empty a canvas, and give it the screen's own resolution while its pen goes on counting CSS pixels.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} width  In CSS pixels.
 * @param {number} height
 */
function clearCanvas(pen, width, height) {
  const { canvas } = pen;
  const deviceWidth = Math.round(width * devicePixelRatio);
  const deviceHeight = Math.round(height * devicePixelRatio);
  if (canvas.width !== deviceWidth || canvas.height !== deviceHeight) {
    canvas.width = deviceWidth;
    canvas.height = deviceHeight;
  }
  pen.reset();
  pen.scale(deviceWidth / width, deviceHeight / height);
}
