/** Mouse, pen and touch on the timeline. */
import { clamp } from "../annotations/spans.js";

/** @typedef {import("../session.js").Session} Session */

const DRAG_PX = 3;

/** Whether two fingers are down, which ends any drag by the first. */
let pinching = false;

/** @param {HTMLElement} canvas @param {{clientX: number}} event */
function placeOf(canvas, event) {
  const { left, width } = canvas.getBoundingClientRect();
  return (event.clientX - left) / width;
}

/**
 * The edge under the pointer: of any mark in a lane, and elsewhere of the selected mark only, so that a drag over
 * the sound selects.
 * @param {Session} session @param {string | undefined} lane @param {number} sample @param {number} reach
 */
function edgeAt(session, lane, sample, reach) {
  const tier = lane ?? session.selection?.tier;
  if (!tier) return null;
  let [nearest, found] = [
    reach,
    /** @type {{tier: string, span: import("../types.js").Span, side: 0 | 1} | null} */ (null),
  ];
  for (const span of session.spans(tier)) {
    if (!lane && span !== session.selection?.span) continue;
    for (const side of /** @type {(0 | 1)[]} */ (tier === "beats" ? [0] : [0, 1])) {
      const inside = sample >= span[0] && sample < span[1];
      const distance = Math.abs(span[side] - sample) - (inside ? 1e-6 : 0);
      if (distance < nearest) [nearest, found] = [distance, { tier, span, side }];
    }
  }
  return found;
}

/**
 * Follow one press until it ends.
 * @param {HTMLElement} canvas @param {PointerEvent} down @param {Session} session
 * @param {{move: (event: PointerEvent) => void, end?: (dragged: boolean) => void}} handlers
 */
function track(canvas, down, session, { move, end }) {
  const listening = new AbortController();
  let dragged = false;
  /** @param {string} type @param {(event: PointerEvent) => void} handler */
  const on = (type, handler) =>
    canvas.addEventListener(
      type,
      (event) => {
        if (!(event instanceof PointerEvent) || event.pointerId !== down.pointerId) return;
        if (pinching) return listening.abort();
        handler(event);
        session.changed();
      },
      { signal: listening.signal },
    );
  canvas.setPointerCapture(down.pointerId);
  on("pointermove", (event) => {
    dragged ||= Math.abs(event.clientX - down.clientX) >= DRAG_PX;
    if (dragged) move(event);
  });
  on("pointerup", () => {
    listening.abort();
    end?.(dragged);
  });
  on("pointercancel", () => {
    listening.abort();
    session.preview = session.selection = null;
  });
}

/** @param {HTMLCanvasElement} canvas @param {Session} session @param {string} [lane]  The tier, if this row is one. */
export function editWithPointer(canvas, session, lane) {
  const { view } = session;
  const exactly = (/** @type {MouseEvent} */ event) => view.sample(placeOf(canvas, event));
  const sampleAt = (/** @type {MouseEvent} */ event) => clamp(Math.round(exactly(event)), 0, view.length);
  const edgeUnder = (/** @type {PointerEvent} */ event) =>
    edgeAt(
      session,
      lane,
      exactly(event),
      ((event.pointerType === "touch" ? 14 : lane === "beats" ? 9 : 5) * view.width) / canvas.clientWidth,
    );

  canvas.onpointermove = (event) => {
    if (!event.buttons) canvas.style.cursor = edgeUnder(event) ? "col-resize" : "";
  };
  canvas.onpointerdown = (down) => {
    if (down.button || !down.isPrimary) return;
    pinching = false;
    const [edge, anchor, exact] = [edgeUnder(down), sampleAt(down), exactly(down)];
    session.hint = "";
    track(canvas, down, session, {
      move(event) {
        const sample = sampleAt(event);
        session.cursor = Math.min(anchor, sample);
        if (edge) session.previewEdge(edge.tier, edge.span, edge.side, sample);
        else if (sample !== anchor)
          session.selection = { start: Math.min(anchor, sample), end: Math.max(anchor, sample), tier: lane };
      },
      end(dragged) {
        if (dragged) return session.commit();
        const span =
          (lane && session.spans(lane).findLast((one) => one[0] <= exact && exact < one[1])) || (lane && edge?.span);
        [session.selection, session.cursor] = [null, anchor];
        if (lane && span) session.select(lane, span);
        else if (session.player.position !== null && anchor < view.length) session.player.play(0, view.length, anchor);
      },
    });
  };
  canvas.ondblclick = () => session.selection && session.player.play(session.selection.start, session.selection.end);
  zoomWithPointer(canvas, session);
}

/** Another annotator's lane: a click selects the stretch of a mark. @param {HTMLCanvasElement} canvas @param {Session} session @param {import("../types.js").Span[]} spans */
export function pickWithPointer(canvas, session, spans) {
  canvas.onclick = (event) => {
    const [sample, reach] = [
      session.view.sample(placeOf(canvas, event)),
      (5 * session.view.width) / canvas.clientWidth,
    ];
    const near = (/** @type {number} */ margin) =>
      spans.find(([start, end]) => start - margin <= sample && sample < end + margin);
    const span = near(0) ?? near(reach);
    session.selection = span ? { start: span[0], end: span[1] } : null;
    session.changed();
  };
  zoomWithPointer(canvas, session);
}

/** The wheel, and two fingers, zoom and scroll. @param {HTMLCanvasElement} canvas @param {Session} session */
function zoomWithPointer(canvas, session) {
  const { view } = session;
  /** The samples under the two fingers. @type {number[]} */
  let held = [];
  const fingers = (/** @type {TouchEvent} */ event) =>
    [...event.touches].slice(0, 2).map((touch) => placeOf(canvas, touch));
  canvas.addEventListener("touchstart", (event) => {
    if (event.touches.length !== 2) return;
    [pinching, held] = [true, fingers(event).map((place) => view.sample(place))];
    session.preview = session.selection = null;
  });
  canvas.addEventListener("touchmove", (event) => {
    const [one, other] = fingers(event);
    if (!pinching || other === undefined || one === other) return;
    event.preventDefault();
    const width = Math.abs((held[1] - held[0]) / (other - one));
    view.show(held[0] - one * width, width);
    session.changed();
  });
  canvas.onwheel = (event) => {
    event.preventDefault();
    const unit = event.deltaMode ? 30 : 1;
    const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (sideways)
      view.show(view.start + ((event.deltaX || event.deltaY) * unit * view.width) / canvas.clientWidth, view.width);
    else
      view.zoom(Math.exp(-event.deltaY * unit * (event.ctrlKey ? 0.01 : 0.002)), view.sample(placeOf(canvas, event)));
    session.changed();
  };
}

/** @param {HTMLCanvasElement} canvas @param {Session} session */
export function scrollWithPointer(canvas, session) {
  const { view } = session;
  const move = (/** @type {PointerEvent} */ event) =>
    view.show(placeOf(canvas, event) * view.length - view.width / 2, view.width);
  canvas.onpointerdown = (down) => {
    pinching = false;
    move(down);
    session.changed();
    track(canvas, down, session, { move });
  };
}
