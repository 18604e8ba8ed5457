/** Everything that a key or a button can do. The buttons, the keyboard and the help all read this list. */
import { colourOf } from "./draw.js";
import { isAutomatic } from "./spans.js";

/**
 * @typedef {object} Command
 * @property {string} name
 * @property {string[]} keys  As `keyOf` gives them. The first is shown.
 * @property {string} group  The bar that has its button; "keys" has none.
 * @property {() => void} run
 * @property {() => boolean} [enabled]
 * @property {() => boolean} [pressed]
 * @property {string} [colour]
 */

/** @param {KeyboardEvent} event */
export function keyOf(event) {
  const named = event.key.length > 1 || /^[a-z ]$/i.test(event.key);
  const key = event.key === " " ? "Space" : event.key.length === 1 ? event.key.toUpperCase() : event.key.replace("Arrow", "");
  const held = [(event.ctrlKey || event.metaKey) && "Ctrl", event.altKey && "Alt", event.shiftKey && named && "Shift"];
  return [...held.filter(Boolean), key].join("+");
}

/** @param {import("./editor.js").Editor} editor @param {import("./session.js").Session} session @returns {Command[]} */
export function commandsFor(editor, session) {
  const { work, view, state, player } = session;
  /** @param {string} group @param {string} name @param {string[]} keys @param {() => void} run @param {Partial<Command>} [more] */
  const command = (group, name, keys, run, more = {}) => ({ group, name, keys, run, ...more });
  const history = (/** @type {"undo" | "redo"} */ way) => () => {
    session.selection = null;
    work[way]();
  };
  const labels = Object.entries(state.tiers).flatMap(([tier, names]) => names.map((name) => ({ tier, name })));
  const audible = { enabled: () => player.sound !== null };
  return [
    command("queue", "Previous", ["P", "PageUp"], () => editor.move(-1), { enabled: () => editor.neighbour(-1) !== undefined }),
    command("queue", "Next", ["N", "PageDown"], () => editor.move(1), { enabled: () => editor.neighbour(1) !== undefined }),
    command("listen", "Play", ["Space"], () => session.togglePlay(editor.loop), { ...audible, pressed: () => player.position !== null }),
    command("listen", "Loop", ["L"], () => editor.toggleLoop(), { ...audible, pressed: () => editor.loop }),
    command("view", "Zoom in", ["+", "="], () => session.zoom(2)),
    command("view", "Zoom out", ["-"], () => session.zoom(0.5)),
    command("view", "Whole", ["W"], () => view.show(0, view.length)),
    command("history", "Undo", ["Ctrl+Z"], history("undo"), { enabled: () => work.past.length > 0 }),
    command("history", "Redo", ["Ctrl+Y", "Ctrl+Shift+Z"], history("redo"), { enabled: () => work.future.length > 0 }),
    command("history", "Keys", ["?"], () => editor.showHelp()),
    ...labels.map(({ tier, name }, place) =>
      command("labels", name, place < 10 ? [`${(place + 1) % 10}`] : [], () => session.label(tier, name), { colour: colourOf(name) }),
    ),
    command("marks", "Delete", ["Delete", "Backspace"], () => session.remove(), { enabled: () => session.selection !== null }),
    command("marks", "Accept all", ["A"], () => session.acceptAll(), {
      enabled: () => Object.keys(state.tiers).some((tier) => work.spans(tier).some(isAutomatic)),
    }),
    command("keys", "Select the next mark", ["Right"], () => session.step(1)),
    command("keys", "Select the previous mark", ["Left"], () => session.step(-1)),
    command("keys", "Scroll forwards", ["Shift+Right"], () => view.show(view.sample(0.5), view.width)),
    command("keys", "Scroll back", ["Shift+Left"], () => view.show(view.sample(-0.5), view.width)),
    command("keys", "Select nothing", ["Escape"], () => (session.selection = null)),
  ];
}
