/** The rows that share the time axis: overview, channels, spectrogram and tiers. */
import { box, element } from "./dom.js";
import * as draw from "./draw.js";
import { editWithPointer, scrollWithPointer } from "./pointer.js";
import { View } from "./view.js";

/** @type {Record<string, string>} */
const TITLES = { states: "Phases", events: "Events", beats: "Beats", rhythm: "Rhythm", noise: "Noise" };

export class Timeline {
  node = box("timeline");
  /** @type {{canvas: HTMLCanvasElement, paint: (sheet: draw.Sheet) => void}[]} */
  #rows = [];

  /** @param {import("./session.js").Session} session */
  constructor(session) {
    this.session = session;
    const { view, state, signals } = session;
    const whole = new View(state.length);
    const overview = this.#add("Whole", "overview", (sheet) => {
      draw.drawTrace(sheet, signals.traces[0], whole, state.rate);
      draw.drawWindow(sheet, view);
      draw.drawCursors(sheet, session, whole);
    });
    scrollWithPointer(overview, session);
    for (const trace of signals.traces) {
      const sound = trace.channel.kind === "pcg";
      this.#addEditable(sound ? "Sound" : trace.channel.name, sound ? "waveform" : "lead", (sheet) => {
        draw.drawTints(sheet, session);
        draw.drawTrace(sheet, trace, view, state.rate);
      });
    }
    for (const tier of Object.keys(state.tiers)) {
      this.#addEditable(TITLES[tier] ?? tier, "lane", (sheet) => draw.drawLane(sheet, session, tier), tier);
    }
    if (signals.picture) this.#addEditable("Pitch", "spectrogram", (sheet) => draw.drawSpectrogram(sheet, session));
    this.#add("", "axis", (sheet) => draw.drawAxis(sheet, session));
  }

  paint() {
    const style = getComputedStyle(this.node);
    const theme = { ink: style.color, accent: style.accentColor, font: style.fontFamily };
    const sizes = this.#rows.map(({ canvas }) => ({ width: canvas.clientWidth, height: canvas.clientHeight }));
    this.#rows.forEach(({ canvas, paint }, row) => {
      const { width, height } = sizes[row];
      const pen = canvas.getContext("2d");
      if (!pen || !width) return;
      const [across, down] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
      if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
      pen.reset();
      pen.scale(across / width, down / height);
      pen.font = `11px ${theme.font}`;
      pen.textBaseline = "middle";
      paint({ pen, width, height, ...theme });
    });
    Object.assign(this.node.dataset, { start: this.session.view.start, end: this.session.view.end });
  }

  /** @param {string} title @param {string} kind @param {(sheet: draw.Sheet) => void} paint */
  #add(title, kind, paint) {
    const canvas = element("canvas", { className: kind, role: "img", "aria-label": title || "Time" });
    this.node.append(box("title", title), canvas);
    this.#rows.push({ canvas, paint });
    return canvas;
  }

  /** @param {string} title @param {string} kind @param {(sheet: draw.Sheet) => void} paint @param {string} [tier] */
  #addEditable(title, kind, paint, tier) {
    const canvas = this.#add(title, kind, (sheet) => {
      paint(sheet);
      draw.drawCursors(sheet, this.session, this.session.view, tier);
    });
    editWithPointer(canvas, this.session, tier);
  }
}
