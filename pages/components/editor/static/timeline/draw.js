/** Paints one row of the timeline on its canvas. */
import { gain } from "../preferences.js";
import { clamp, isAutomatic } from "../annotations/spans.js";

/** @typedef {import("../session.js").Session} Session */
/** @typedef {import("../media/signals.js").Trace} Trace */
/** @typedef {import("../types.js").Span} Span */
/** @typedef {import("./view.js").View} View */
/** @typedef {{pen: CanvasRenderingContext2D, width: number, height: number, ink: string, accent: string, font: string}} Sheet */

const COLOURS = new Map([
  ["S1", "#d55e00"],
  ["systole", "#e6b800"],
  ["S2", "#009e73"],
  ["diastole", "#56b4e9"],
  ["noise", "#8a8f98"],
  ["N", "#56b4e9"],
]);
const SHORT = new Map([
  ["systole", "sys"],
  ["diastole", "dia"],
  ["S1", "1"],
  ["S2", "2"],
  ["murmur", "m"],
]);

/** @param {string} label */
export const colourOf = (label) => COLOURS.get(label) ?? "#b05fa8";

/** @param {Sheet} sheet @param {Trace} trace @param {View} view @param {number} rate  Of the view. @param {number} [zoom] */
export function drawTrace({ pen, width, height, ink }, trace, view, rate, zoom = gain()) {
  const scale = trace.channel.rate / rate;
  const [first, perPixel] = [view.start * scale, (view.width * scale) / width];
  const y = (/** @type {number} */ value) =>
    (height / 2) * (1 - clamp((0.95 * zoom * (value - trace.centre)) / trace.reach, -1, 1));
  pen.strokeStyle = pen.fillStyle = ink;
  if (perPixel > 1) {
    // Upright boxes, which are many times cheaper to paint than one jagged line.
    for (let x = 0; x < width; x++) {
      const [low, high] = trace.extremes(Math.floor(first + x * perPixel), Math.floor(first + (x + 1) * perPixel));
      pen.fillRect(x, y(high) - 0.5, 1, y(low) - y(high) + 1);
    }
    return;
  }
  pen.beginPath();
  for (let at = Math.floor(first); at <= Math.min(first + width * perPixel + 1, trace.samples.length - 1); at++) {
    const x = (at - first) / perPixel;
    pen.lineTo(x, y(trace.samples[at]));
    if (perPixel < 1 / 8) pen.fillRect(x - 2, y(trace.samples[at]) - 2, 4, 4);
  }
  pen.stroke();
}

/** ECG paper: large squares of 0.2 s by 0.5 mV, and small ones of a fifth, where they can be told apart. @param {Sheet} sheet @param {Trace} trace @param {Session} session */
export function drawPaper({ pen, width, height, ink }, trace, { view, state }) {
  const [perSecond, perMillivolt] = [(width * state.rate) / view.width, (0.95 * gain() * height) / 2 / trace.reach];
  if (0.2 * perSecond < 6) return;
  for (const [seconds, millivolts, colour] of /** @type {const} */ ([
    [0.04, 0.1, "#e0505020"],
    [0.2, 0.5, "#e0505055"],
  ])) {
    const [across, up] = [seconds * perSecond, millivolts * perMillivolt];
    pen.fillStyle = colour;
    for (let x = -((view.start / state.rate) % seconds) * perSecond; across >= 4 && x < width; x += across)
      pen.fillRect(Math.round(x), 0, 1, height);
    for (let y = (height / 2) % up; across >= 4 && up >= 3 && y < height; y += up)
      pen.fillRect(0, Math.round(y), width, 1);
  }
  pen.fillStyle = ink;
  pen.fillText("0.2 s × 0.5 mV", 4, height - 8);
}

/** @param {Sheet} sheet @param {Session} session */
export function drawSpectrogram({ pen, width, height }, { signals, detail, view, state }) {
  for (const picture of [signals.picture, detail]) {
    if (!picture) continue;
    const [from, to] = [Math.max(picture.start, view.start), Math.min(picture.end, view.end)];
    const scale = picture.image.width / (picture.end - picture.start);
    const target = /** @type {const} */ ([view.place(from) * width, 0, ((to - from) / view.width) * width, height]);
    if (from < to)
      pen.drawImage(
        picture.image,
        (from - picture.start) * scale,
        0,
        (to - from) * scale,
        picture.image.height,
        ...target,
      );
  }
  pen.fillStyle = "#fff";
  for (let hertz = 200; hertz < state.topHz; hertz += 200)
    pen.fillText(`${hertz} Hz`, 4, height * (1 - hertz / state.topHz));
}

/** @param {Sheet} sheet @param {View} view @param {Span[]} spans */
function onScreen({ width }, view, spans) {
  return spans
    .filter((span) => span[1] >= view.start && span[0] <= view.end)
    .map((span) => {
      const left = Math.max(view.place(span[0]) * width, -3);
      return { span, left, size: Math.max(1, Math.min(view.place(span[1]) * width, width + 3) - left) };
    });
}

/** Tint the sounds, events and noise behind a waveform. @param {Sheet} sheet @param {Session} session */
export function drawTints(sheet, session) {
  for (const tier of ["states", "events", "noise"].filter((name) => name in session.state.tiers)) {
    for (const { span, left, size } of onScreen(sheet, session.view, session.spans(tier))) {
      if (span[2] === "systole" || span[2] === "diastole") continue;
      sheet.pen.fillStyle = `${colourOf(span[2])}30`;
      sheet.pen.fillRect(left, 0, size, sheet.height);
    }
  }
}

/** Automatic marks are pale, dashed and in italics; a person's are solid and bold. @param {Sheet} sheet @param {View} view @param {Span[]} spans */
export function drawSpans(sheet, view, spans) {
  const { pen, height, ink, font } = sheet;
  for (const { span, left, size } of onScreen(sheet, view, spans)) {
    const automatic = isAutomatic(span);
    pen.fillStyle = colourOf(span[2]) + (automatic ? "30" : "90");
    pen.fillRect(left, 2, size, height - 4);
    if (size < 4) continue;
    pen.strokeStyle = automatic ? colourOf(span[2]) : ink;
    pen.setLineDash(automatic ? [3, 3] : []);
    pen.strokeRect(left + 0.5, 2.5, size - 1, height - 5);
    pen.font = `${automatic ? "italic" : "bold"} 11px ${font}`;
    const names = [[span[2], ...Object.values(span[4] ?? {})].join(", "), span[2], SHORT.get(span[2]) ?? span[2][0]];
    const text = names.find((name) => pen.measureText(name).width <= size);
    pen.fillStyle = ink;
    if (text) pen.fillText(text, left + (size - pen.measureText(text).width) / 2, height / 2);
  }
  pen.setLineDash([]);
}

/** Where there is no room for letters, an abnormal beat's tick is the taller. @param {Sheet} sheet @param {View} view @param {Span[]} beats */
export function drawBeats(sheet, view, beats) {
  const { pen, width, height, ink, font } = sheet;
  const shown = onScreen(sheet, view, beats);
  for (const { span, left } of shown) {
    const usual = span[2] === "N" || isAutomatic(span);
    pen.fillStyle = colourOf(usual ? "N" : span[2]);
    pen.fillRect(Math.round(left), 0, 1, usual ? 7 : height);
    if (shown.length > width / 12) continue;
    pen.font = `${isAutomatic(span) ? "italic" : "bold"} 12px ${font}`;
    pen.fillStyle = ink;
    pen.fillText(isAutomatic(span) ? `(${span[2]})` : span[2], left + (usual ? -4 : 3), height / 2 + 3);
  }
}

/** @param {Sheet} sheet @param {Session} session */
export function drawAxis({ pen, width, ink }, { view, state }) {
  const least = (view.width / state.rate) * (80 / width);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least) ?? power;
  pen.fillStyle = ink;
  for (let tick = Math.ceil(view.start / state.rate / step); tick * step * state.rate <= view.end; tick++) {
    const x = view.place(tick * step * state.rate) * width;
    pen.fillRect(x, 0, 1, 5);
    pen.fillText(`${(tick * step).toFixed(Math.max(0, -Math.floor(Math.log10(step))))} s`, x + 3, 11);
  }
}

/** The selection and the playing position. @param {Sheet} sheet @param {Session} session @param {View} view @param {string} [tier] */
export function drawCursors({ pen, width, height, accent }, { selection, player, cursor }, view, tier) {
  const x = (/** @type {number} */ sample) => clamp(view.place(sample) * width, -20, width + 20);
  if (selection && (!tier || !selection.tier || selection.tier === tier)) {
    const margin = tier === "beats" && selection.span ? 9 : 0;
    const [left, right] = [x(selection.start) - margin, x(selection.end) + margin];
    pen.fillStyle = "#4aa8ff38";
    pen.fillRect(left, 0, right - left, height);
    pen.strokeStyle = accent;
    pen.lineWidth = tier && selection.span ? 3 : 1;
    pen.strokeRect(left, tier ? 1.5 : -2, right - left, height + (tier ? -3 : 4));
  }
  const { position } = player;
  pen.fillStyle = position === null ? accent : "#ff3b30";
  if (position !== null || !selection?.span) pen.fillRect(x(position ?? cursor) - 1, 0, 2, height);
}

/** Frame what is on screen within the whole recording. @param {Sheet} sheet @param {View} view */
export function drawWindow({ pen, width, height, accent }, view) {
  const [left, size] = [(view.start / view.length) * width, Math.max(5, (view.width / view.length) * width)];
  pen.fillStyle = "#4aa8ff28";
  pen.fillRect(left, 0, size, height);
  pen.strokeStyle = accent;
  pen.lineWidth = 2;
  pen.strokeRect(left + 1, 1, size - 2, height - 2);
}
