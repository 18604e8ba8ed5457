/** Rows of a title and a canvas, and getting a canvas ready to be painted. */
import { box, element, setShown } from "../controls/dom.js";

/** @typedef {import("./draw.js").Sheet} Sheet */
/** @typedef {(sheet: Sheet) => void} Paint */

export class Rows {
  /** @type {{row: HTMLElement, canvas: HTMLCanvasElement, paint: Paint, isVisible: () => boolean}[]} */
  #rows = [];

  /** @param {string} className */
  constructor(className) {
    this.node = box(`rows ${className}`);
  }

  /**
   * Add a row below the others, and return its canvas.
   * @param {string} name
   * @param {string} className
   * @param {Paint} paint
   * @param {{isVisible?: () => boolean, title?: HTMLElement}} [options]  A `title` takes the place of the plain name.
   */
  add(name, className, paint, { isVisible = () => true, title = box("title", name) } = {}) {
    const canvas = element("canvas", { className, role: "img", "aria-label": name || "Time" });
    const row = box(`row of-${className.split(" ")[0]}`, title, canvas);
    this.node.append(row);
    this.#rows.push({ row, canvas, paint, isVisible });
    return canvas;
  }

  /** Paint every row that is visible. */
  paint() {
    for (const { row, isVisible } of this.#rows) setShown(row, isVisible());
    // All are measured before any is resized, so that the browser lays the page out only once.
    const theme = themeOf(this.node);
    const sizes = this.#rows.map(({ canvas }) => canvas.getBoundingClientRect());
    this.#rows.forEach(({ canvas, paint }, index) => {
      const sheet = sheetOf(canvas, sizes[index], theme);
      if (sheet) paint(sheet);
    });
  }
}

/**
 * Empty a canvas, and give it the screen's own resolution while its pen goes on counting CSS pixels. Return null if it
 * is not on screen.
 * @param {HTMLCanvasElement} canvas
 * @param {{width: number, height: number}} [size]  In CSS pixels.
 * @returns {Sheet | null}
 */
export function sheetOf(canvas, { width, height } = canvas.getBoundingClientRect(), theme = themeOf(canvas)) {
  const pen = canvas.getContext("2d");
  if (!pen || width === 0 || height === 0) return null;
  const deviceWidth = Math.round(width * devicePixelRatio);
  const deviceHeight = Math.round(height * devicePixelRatio);
  if (canvas.width !== deviceWidth || canvas.height !== deviceHeight) {
    canvas.width = deviceWidth;
    canvas.height = deviceHeight;
  }
  pen.reset();
  pen.scale(deviceWidth / width, deviceHeight / height);
  pen.font = `11px ${theme.font}`;
  pen.textBaseline = "middle";
  return { pen, width, height, ...theme };
}

/** @param {HTMLElement} node */
function themeOf(node) {
  const style = getComputedStyle(node);
  return { ink: style.color, accent: style.accentColor, font: style.fontFamily };
}
