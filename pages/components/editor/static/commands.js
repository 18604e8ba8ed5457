/** Everything that a key or a button can do. The buttons, the keyboard and the help all read this list. */
import { colourOf } from "./timeline/draw.js";
import { FILTERS, preferences } from "./preferences.js";
import { clamp, isAutomatic, owned } from "./annotations/spans.js";

/**
 * @typedef {object} Command
 * @property {string} name
 * @property {string[]} keys  As `keyOf` gives them. The first is shown.
 * @property {string} group  Where its button goes; "keys" has none.
 * @property {() => void} run
 * @property {() => boolean} [enabled]
 * @property {() => boolean} [pressed]
 * @property {() => string} [text]  What its button says, if that changes.
 * @property {string} [title]
 * @property {string} [colour]
 */
/** @typedef {import("./session.js").Session} Session */

/** @param {KeyboardEvent} event */
export function keyOf(event) {
  // On a keyboard with another script, letters go by their place.
  const typed = /^\P{ASCII}$/u.test(event.key) && event.code.startsWith("Key") ? event.code[3] : event.key;
  const named = typed.length > 1 || /^[a-z ]$/i.test(typed);
  const key = typed === " " ? "Space" : typed.length === 1 ? typed.toUpperCase() : typed.replace("Arrow", "");
  const plain = event.getModifierState("AltGraph");
  const held = [
    !plain && (event.ctrlKey || event.metaKey) && "Ctrl",
    !plain && event.altKey && "Alt",
    event.shiftKey && named && "Shift",
  ];
  return [...held.filter(Boolean), key].join("+");
}

/** @param {string} group @param {string} name @param {string[]} keys @param {() => void} run @param {Partial<Command>} [more] @returns {Command} */
const command = (group, name, keys, run, more = {}) => ({ group, name, keys, run, ...more });

/** @param {import("./editor.js").Editor} editor @param {Session} session @returns {Command[]} */
export function commandsFor(editor, session) {
  const { work } = session;
  const history = (/** @type {"undo" | "redo"} */ way) => () => {
    session.selection = null;
    work[way]();
  };
  return [
    command("queue", "Previous", ["P", "PageUp"], () => editor.move(-1), {
      enabled: () => editor.neighbour(-1) !== undefined,
    }),
    command("queue", "Next", ["N", "PageDown"], () => editor.move(1), {
      enabled: () => editor.neighbour(1) !== undefined,
    }),
    command("history", "Undo", ["Ctrl+Z"], history("undo"), { enabled: () => work.past.length > 0 }),
    command("history", "Redo", ["Ctrl+Y", "Ctrl+Shift+Z"], history("redo"), { enabled: () => work.future.length > 0 }),
    command("history", "History", ["V"], () => editor.showHistory()),
    command("history", "Keys", ["?"], () => editor.showHelp()),
    ...listening(session),
    ...looking(session),
    ...marking(session),
    ...judging(editor, session),
    ...adjudicating(session),
  ];
}

/** @param {Session} session */
function listening(session) {
  const { player } = session;
  const set = (/** @type {() => Partial<typeof preferences>} */ changes) => () => {
    Object.assign(preferences, changes());
    player.refresh();
  };
  const louder = (/** @type {number} */ step) => set(() => ({ gainDb: clamp(preferences.gainDb + step, -12, 30) }));
  const gain = [
    command("listen", "Less gain", ["Down"], louder(-3), { text: () => "−" }),
    command("listen", "More gain", ["Up"], louder(3), { text: () => `Gain ${preferences.gainDb} dB +` }),
  ];
  if (!player.sound) return gain;
  const filters = Object.keys(FILTERS);
  const nextFilter = () => ({ filter: filters[(filters.indexOf(preferences.filter) + 1) % filters.length] });
  return [
    command("listen", "Play", ["Space"], () => session.togglePlay(), {
      pressed: () => player.position !== null,
      text: () => (player.position === null ? "Play" : "Stop"),
    }),
    command(
      "listen",
      "Loop",
      ["L"],
      set(() => ({ loop: !preferences.loop })),
      { pressed: () => preferences.loop },
    ),
    command(
      "listen",
      "Half speed",
      ["H"],
      set(() => ({ slow: !preferences.slow })),
      { pressed: () => preferences.slow },
    ),
    command("listen", "Bell or diaphragm", ["F"], set(nextFilter), {
      text: () => preferences.filter,
      pressed: () => preferences.filter !== filters[0],
    }),
    ...gain,
  ];
}

/** Whether a channel is drawn. Of many leads, only the first three are until others are chosen. @param {Session} session @param {number} at */
export function isShown({ state }, at) {
  const { kind, name } = state.channels[at];
  return kind === "pcg" || (preferences.leads.get(name) ?? at < 3);
}

/** @param {Session} session */
function looking(session) {
  const { view, state } = session;
  const leads = state.channels.flatMap(({ kind, name }, at) =>
    kind === "ecg" && state.channels.length > 1 ? [{ name, at }] : [],
  );
  const nextLead = () => {
    const shown = leads.filter(({ at }) => isShown(session, at));
    const only = shown.length === 1 ? leads[leads.indexOf(shown[0]) + 1] : leads[0];
    for (const lead of leads) preferences.leads.set(lead.name, !only || lead === only);
  };
  return [
    command("view", "Zoom in", ["+", "="], () => session.zoom(2)),
    command("view", "Zoom out", ["-"], () => session.zoom(0.5)),
    command("view", "Whole", ["W"], () => view.show(0, view.length)),
    ...leads.map(({ name, at }) =>
      command("view", name, [], () => preferences.leads.set(name, !isShown(session, at)), {
        pressed: () => isShown(session, at),
        title: "Show or hide this lead",
      }),
    ),
    ...(leads.length > 1 ? [command("keys", "Next lead alone, then all", ["K"], nextLead)] : []),
    command("keys", "Scroll forwards", ["Shift+Right"], () => view.show(view.sample(0.5), view.width)),
    command("keys", "Scroll back", ["Shift+Left"], () => view.show(view.sample(-0.5), view.width)),
  ];
}

/** @param {Session} session */
function marking(session) {
  const { state, work } = session;
  const ordered = Object.keys(state.tiers).sort(
    (a, b) => Number(a === "beats" && "states" in state.tiers) - Number(b === "beats" && "states" in state.tiers),
  );
  const labels = ordered.flatMap((tier) =>
    state.tiers[tier]
      .slice(0, tier === "beats" && "states" in state.tiers ? 2 : undefined)
      .map((name) => ({ tier, name })),
  );
  const automatic = { enabled: () => Object.keys(state.tiers).some((tier) => work.spans(tier).some(isAutomatic)) };
  const keyAt = (/** @type {number} */ place) =>
    place < 10 ? [`${(place + 1) % 10}`] : place < 20 ? [`Shift+${"ASDFGHJKLZ"[place - 10]}`] : [];
  const meaning = (/** @type {string} */ tier, /** @type {string} */ name) => {
    const names = tier === "beats" ? state.beatNames : tier === "rhythm" ? state.rhythmNames : {};
    return Object.hasOwn(names, name) ? names[name] : undefined;
  };
  const phases = "states" in state.tiers && "events" in state.tiers;
  return [
    ...labels.map(({ tier, name }, place) =>
      command(
        "labels",
        tier === "rhythm" ? `${name} rhythm` : tier === "beats" ? `${name} beat` : name,
        keyAt(place),
        () => session.label(tier, name),
        {
          colour: colourOf(name),
          title: meaning(tier, name),
        },
      ),
    ),
    command("marks", "Accept all", ["A"], () => session.acceptAll(), {
      ...automatic,
      title: "Make the automatic marks your own",
    }),
    command("marks", "Least certain", ["U"], () => session.leastCertain(), {
      enabled: () => work.spans(session.mainTier).some(isAutomatic),
    }),
    ...(phases
      ? [
          command("marks", "Swap S1 and S2", ["X"], () => session.swap(), {
            title: "In the selected stretch, or everywhere",
          }),
          command("marks", "Every systole", ["S"], () => session.fill("systole"), {
            title: "Put the selected event, or a murmur, in every systole",
          }),
          command("marks", "Every diastole", ["D"], () => session.fill("diastole"), {
            title: "Put the selected event, or a murmur, in every diastole",
          }),
        ]
      : []),
    command("marks", "Delete", ["Delete", "Backspace"], () => session.remove(), {
      enabled: () => session.selection !== null,
    }),
    command("keys", "Select the next mark", ["Right"], () => session.step(1)),
    command("keys", "Select the previous mark", ["Left"], () => session.step(-1)),
    command("keys", "Select in the next lane", ["T"], () => session.nextLane()),
    command("keys", "Mark's start earlier", ["["], () => session.nudge(0, -1)),
    command("keys", "Mark's start later", ["]"], () => session.nudge(0, 1)),
    command("keys", "Mark's end earlier", [","], () => session.nudge(1, -1)),
    command("keys", "Mark's end later", ["."], () => session.nudge(1, 1)),
    command("keys", "Cursor forwards", ["Ctrl+Right"], () => session.moveCursor(1)),
    command("keys", "Cursor back", ["Ctrl+Left"], () => session.moveCursor(-1)),
    command("keys", "Begin a selection here", ["B"], () => session.bound(0)),
    command("keys", "End the selection here", ["E"], () => session.bound(1)),
    command("keys", "Select nothing", ["Escape"], () => (session.selection = null)),
  ];
}

/** One of a whole-recording value's choices; choosing it again clears it. @param {Session} session @param {string} part @param {string} value @param {string[]} keys */
export function choice({ work }, part, value, keys, name = value) {
  const pressed = () => work.value(part).toLowerCase() === value.toLowerCase();
  return command(part, name, keys, () => work.change({ [part]: pressed() ? "" : value }), { pressed });
}

/** @param {import("./editor.js").Editor} editor @param {Session} session */
function judging(editor, session) {
  const focus = (/** @type {string} */ selector) => () =>
    editor.node.querySelector(selector)?.dispatchEvent(new Event("wanted"));
  return [
    ...session.state.diagnoses.map((name, at) =>
      choice(session, "label", name, at < 10 ? [`Shift+${"QWERTYUIOP"[at]}`] : []),
    ),
    choice(session, "unsure", "yes", ["I"], "Unsure"),
    ...["good", "doubtful", "poor"].map((verdict, at) => choice(session, "quality", verdict, [`Shift+${"BNM"[at]}`])),
    command("keys", "Type another diagnosis", ["O"], focus(".other")),
    command("keys", "Write a comment", ["C"], focus(".comment")),
    command("keys", "Describe the murmur", ["M"], focus(".details:not([hidden]) select")),
  ];
}

/** @param {Session} session */
function adjudicating(session) {
  const { state } = session;
  const blank = Object.fromEntries(Object.keys(state.tiers).map((tier) => [tier, []]));
  const take = (/** @type {import("./types.js").Parts} */ parts) => () => {
    const theirs = Object.entries(parts).filter(([part]) => part !== "comment" && part !== "unsure");
    session.replace({
      ...blank,
      ...Object.fromEntries(
        theirs.map(([part, content]) => [
          part,
          typeof content === "string" ? content : content.map((span) => owned(span)),
        ]),
      ),
    });
    const count = (/** @type {import("./types.js").Parts} */ own) => own.states?.length ?? 0;
    const fewest = Math.min(...state.others.map((one) => count(one.parts)).filter(Boolean));
    const gaps = parts === state.merged && count(parts) < 0.9 * fewest && fewest < Infinity;
    session.hint = [
      gaps && "Phases on which the readers disagree were left empty: take one version, or mark them.",
      !session.work.value("label") && "Now choose the final diagnosis, below.",
    ]
      .filter(Boolean)
      .join(" ");
  };
  if (!state.final) return [];
  return [
    ...state.others.map(({ name, parts }, at) =>
      command("versions", `Take ${name}`, at < 3 ? [`Shift+${"XCV"[at]}`] : [], take(parts)),
    ),
    ...(state.merged
      ? [
          command("versions", "Merge", ["G"], take(state.merged), {
            title: "What at least half marked, at the mean edges. Phases on which they tie stay empty.",
          }),
        ]
      : []),
  ];
}
