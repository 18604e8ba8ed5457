/** The rows that share the time axis: overview, channels, spectrogram and lanes. Each row is a title and a canvas. */
import { START } from "../annotations/spans.js";
import { box, element, setShown } from "../controls/dom.js";
import { gain, isShown, preferences } from "../preferences.js";
import { drawAxis, drawEcgPaper, drawPitchScale, drawSpectrogram, drawTrace, drawViewFrame } from "./draw.js";
import { drawBeats, drawCursors, drawNote, drawSpans, drawTints } from "./draw_marks.js";
import { editWithPointer, pickWithPointer, scrollWithPointer } from "./pointer.js";
import { Rows } from "./rows.js";
import { stackOfSites } from "./stack.js";
import { View } from "./view.js";

/** @typedef {import("../types.js").Span} Span */

/** @type {Record<string, string>} */
const LANE_TITLES = { states: "Phases", events: "Events", beats: "Beats", rhythm: "Rhythm", noise: "Noise" };

export class Timeline {
  node = box("timeline");
  #rows = new Rows("one-site");
  #stack;

  /**
   * @param {import("../session.js").Session} session
   * @param {(recording: number, seconds: number) => void} hearSite  Opens a site, and plays it from a moment.
   * @param {boolean} soundOnly  Whether to leave out the lanes and the other sites, as Reading does.
   */
  constructor(session, hearSite, soundOnly) {
    this.session = session;
    this.soundOnly = soundOnly;
    const { view, state, signals } = session;
    this.#addOverview();
    signals.traces.forEach((trace, index) => this.#addChannel(trace, index));
    if (signals.pictures) this.#addSpectrogram();
    if (!soundOnly) for (const tier of session.tiers) this.#addLanes(tier);
    this.#rows.add("", "axis", (sheet) => drawAxis(sheet, view, state.rate));
    this.#stack = session.patient.sites.length > 1 && !soundOnly ? stackOfSites(session, hearSite) : null;
    this.node.append(this.#rows.node, this.#stack?.node ?? "");
    if (state.credit) this.node.append(box("credit", `The dataset's marks. ${state.credit}`));
    this.node.dataset.recording = state.name; // for the browser tests
  }

  /** Paint the open site's rows, or else all the sites. */
  paint() {
    const shown = (preferences.stacked && this.#stack) || this.#rows;
    for (const rows of [this.#rows, this.#stack]) {
      if (rows) setShown(rows.node, rows === shown);
    }
    shown.paint();
    // The browser tests read the view from here.
    this.node.dataset.whole = String(!this.session.stillComing);
    this.node.dataset.start = String(this.session.view.start);
    this.node.dataset.end = String(this.session.view.end);
  }

  #addOverview() {
    const { session } = this;
    const { view, state, signals } = session;
    const whole = new View(state.length);
    const canvas = this.#rows.add("Whole", "overview", (sheet) => {
      drawTrace(sheet, signals.traces[0].through(preferences.filter), whole, state.rate, 1);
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
    /** @type {import("./rows.js").Paint} */
    const paint = (sheet) => {
      if (!isSound) drawEcgPaper(sheet, trace, view, state.rate, gain());
      drawTints(sheet, session, view);
      drawTrace(sheet, trace.through(preferences.filter), view, state.rate, gain());
      drawCursors(sheet, session, view);
    };
    const title = isSound ? "Sound" : trace.channel.name;
    const isLeadBesideSound = !isSound && signals.sound !== null; // it gets a lower row
    const className = isLeadBesideSound ? "lead" : "waveform";
    const canvas = this.#rows.add(title, className, paint, { isVisible: () => isShown(trace.channel, index) });
    editWithPointer(canvas, session, { movesEdges: !this.soundOnly });
  }

  /**
   * Add a tier's lane. Above it lie the dataset's marks and the computer's or, when adjudicating, each annotator's.
   * @param {string} tier
   */
  #addLanes(tier) {
    const { session } = this;
    const { state, view } = session;
    for (const { name, imported, parts } of state.others) {
      if (imported) this.#addLaneToLookAt("Dataset", tier, parts[tier], state.credit);
      else if (state.final) this.#addLaneToLookAt(name, tier, parts[tier]);
    }
    if (tier === "states") this.#addLaneToLookAt("Computer", tier, state.automatic);
    if (tier === "events" && state.suggests) this.#addDetectorLane();

    const title = state.final ? `Final ${LANE_TITLES[tier].toLowerCase()}` : LANE_TITLES[tier];
    const canvas = this.#rows.add(title, "lane", (sheet) => {
      drawerOf(tier)(sheet, view, session.spans(tier));
      drawCursors(sheet, session, view, tier);
    });
    editWithPointer(canvas, session, { lane: tier });
  }

  /**
   * Add a lane of marks that cannot be edited, if there are any.
   * @param {string} name
   * @param {string} tier
   * @param {import("../types.js").Content | undefined} spans
   * @param {string} [credit]
   */
  #addLaneToLookAt(name, tier, spans, credit = "") {
    if (!Array.isArray(spans) || spans.length === 0) return;
    const { session } = this;
    const tooltip = `${name}: ${LANE_TITLES[tier].toLowerCase()}. ${credit}`;
    const title = element("div", { className: "title", title: tooltip }, name);
    /** @type {import("./rows.js").Paint} */
    const paint = (sheet) => {
      const { view, state } = session;
      drawerOf(tier)(sheet, view, spans);
      // Experts often marked only a part of a recording, and an empty lane would look like a fault.
      const [first] = spans;
      if (tier === session.mainTier && first[START] > view.end) {
        drawNote(sheet, `These marks begin at ${(first[START] / state.rate).toFixed(1)} s.`);
      }
    };
    const canvas = this.#rows.add(name, "lane theirs", paint, {
      title,
      inputs: () => [session.view.start, session.view.end],
    });
    pickWithPointer(canvas, session, () => spans);
  }

  /** The lane is there from the start, so that nothing moves when the detector's answer comes. */
  #addDetectorLane() {
    const { session } = this;
    const suggested = () => session.pendingSuggestion?.spans ?? [];
    const canvas = this.#rows.add("Detector", "lane theirs", (sheet) => {
      if (session.pendingSuggestion) drawSpans(sheet, session.view, suggested());
      else drawNote(sheet, detectorsNote(session));
    });
    pickWithPointer(canvas, session, suggested);
  }

  #addSpectrogram() {
    const { session } = this;
    const canvas = this.#rows.add("Pitch", "spectrogram", (sheet) => {
      drawSpectrogram(sheet, session.spectrogram.pictures, session.view);
      drawPitchScale(sheet, session.state.pitchRange);
      drawCursors(sheet, session, session.view);
    });
    editWithPointer(canvas, session, { movesEdges: !this.soundOnly });
  }
}

/** @param {string} tier */
function drawerOf(tier) {
  return tier === "beats" ? drawBeats : drawSpans;
}

/**
 * Return what the detector's lane says while it has no murmur to offer.
 * @param {import("../session.js").Session} session
 */
function detectorsNote({ analysis, work }) {
  if (work.value("suggestion")) return `You ${work.value("suggestion")} its suggestion.`;
  if (!analysis.suggestion) return analysis.trouble || "Listening…";
  if (analysis.suggestion.murmur === "present") return "It hears a murmur, but cannot place it.";
  return analysis.suggestion.murmur === "absent" ? "It hears no murmur." : "It cannot tell.";
}
