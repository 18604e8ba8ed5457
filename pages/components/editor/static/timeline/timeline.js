/** The rows that share the time axis: overview, channels, tiers and spectrogram. */
import { isShown } from "../commands.js";
import { box, element } from "../controls/dom.js";
import * as draw from "./draw.js";
import { editWithPointer, pickWithPointer, scrollWithPointer } from "./pointer.js";
import { View } from "./view.js";

/** @typedef {(sheet: draw.Sheet) => void} Paint */

/** @type {Record<string, string>} */
const TITLES = { states: "Phases", events: "Events", beats: "Beats", rhythm: "Rhythm", noise: "Noise" };

export class Timeline {
  node = box("timeline");
  /** @type {{title: HTMLElement, canvas: HTMLCanvasElement, paint: Paint, shown: () => boolean}[]} */
  #rows = [];

  /** @param {import("../session.js").Session} session */
  constructor(session) {
    this.session = session;
    const { view, state, signals } = session;
    const whole = new View(state.length);
    const overview = this.#add("Whole", "overview", (sheet) => {
      draw.drawTrace(sheet, signals.traces[0], whole, state.rate, 1);
      draw.drawWindow(sheet, view);
      draw.drawCursors(sheet, session, whole);
    });
    scrollWithPointer(overview, session);
    signals.traces.forEach((trace, at) => {
      const sound = trace.channel.kind === "pcg";
      const paint = (/** @type {draw.Sheet} */ sheet) => {
        if (!sound) draw.drawPaper(sheet, trace, session);
        draw.drawTints(sheet, session);
        draw.drawTrace(sheet, trace, view, state.rate);
        draw.drawCursors(sheet, session, view);
      };
      const kind = sound || !signals.sound ? "waveform" : "lead";
      editWithPointer(
        this.#add(sound ? "Sound" : trace.channel.name, kind, paint, () => isShown(session, at)),
        session,
      );
    });
    for (const tier of Object.keys(state.tiers)) this.#addLanes(tier);
    if (signals.picture) {
      const paint = (/** @type {draw.Sheet} */ sheet) => {
        draw.drawSpectrogram(sheet, session);
        draw.drawCursors(sheet, session, view);
      };
      editWithPointer(this.#add("Pitch", "spectrogram", paint), session);
    }
    this.#add("", "axis", (sheet) => draw.drawAxis(sheet, session));
  }

  paint() {
    for (const { title, canvas, shown } of this.#rows) {
      if (canvas.hidden === shown()) title.hidden = canvas.hidden = !shown();
    }
    const style = getComputedStyle(this.node);
    const theme = { ink: style.color, accent: style.accentColor, font: style.fontFamily };
    const sizes = this.#rows.map(({ canvas }) => canvas.getBoundingClientRect());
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

  /** A tier's lane. When adjudicating, each annotator's version lies above it. @param {string} tier */
  #addLanes(tier) {
    const { session } = this;
    const { state, view } = session;
    const drawMarks = tier === "beats" ? draw.drawBeats : draw.drawSpans;
    for (const { name, parts } of state.final ? state.others : []) {
      const spans = parts[tier];
      if (!Array.isArray(spans) || !spans.length) continue;
      pickWithPointer(
        this.#add(name, "lane theirs", (sheet) => drawMarks(sheet, view, spans)),
        session,
        spans,
      );
    }
    const paint = (/** @type {draw.Sheet} */ sheet) => {
      drawMarks(sheet, view, session.spans(tier));
      draw.drawCursors(sheet, session, view, tier);
    };
    editWithPointer(
      this.#add(state.final ? `Final ${TITLES[tier].toLowerCase()}` : TITLES[tier], "lane", paint),
      session,
      tier,
    );
  }

  /** @param {string} name @param {string} className @param {Paint} paint */
  #add(name, className, paint, shown = () => true) {
    const [title, canvas] = [
      box("title", name),
      element("canvas", { className, role: "img", "aria-label": name || "Time" }),
    ];
    this.node.append(title, canvas);
    this.#rows.push({ title, canvas, paint, shown });
    return canvas;
  }
}
