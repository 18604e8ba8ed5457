/** The buttons and fields around the timeline. */
import { choice } from "../commands.js";
import { box, element, setText } from "./dom.js";
import { describeRhythm } from "../annotations/rhythm.js";
import { isAutomatic } from "../annotations/spans.js";

/** @typedef {import("../commands.js").Command} Command */

/** @type {Record<string, string>} */
const GUIDES = {
  states:
    "Drag over the sound, then choose a label. In the lanes, click a mark or drag its edge. Dashed marks are automatic. The wheel zooms.",
  beats:
    "Click a beat in its lane to relabel it, or drag it. Click the ECG and choose a label to add one. The wheel zooms.",
  final: "Take one version or merge them, then correct the final lanes. Click another's mark to select its stretch.",
};

/** @param {string} key */
export const keyCap = (key) =>
  element(
    "kbd",
    {},
    key
      .replace("Delete", "Del")
      .replace("Shift+", "⇧")
      .replace(/^Up$/, "↑")
      .replace(/^Down$/, "↓"),
  );

/** A field that a key can move to. @template {HTMLElement} Field @param {Field} field */
function reachable(field) {
  field.addEventListener("wanted", () => field.focus());
  return field;
}

export class Controls {
  /** @type {(() => void)[]} */
  #updates = [];

  /** @param {import("../editor.js").Editor} editor @param {import("../session.js").Session} session @param {Command[]} commands */
  constructor(editor, session, commands) {
    this.editor = editor;
    this.session = session;
    this.commands = commands;
    const { state, mainTier } = session;
    const place = () =>
      [`${editor.place + 1} of ${editor.data.queue.length}`, editor.data.dataset, ...state.about].join(" · ");
    const rhythm = () => describeRhythm(session.work.spans(mainTier), state.rate, mainTier === "beats");
    this.above = [
      box(
        "bar",
        element("h1", {}, state.name),
        this.#text("muted grow", place),
        editor.saved,
        this.#group("history"),
        this.#group("queue"),
      ),
      box("bar", this.#group("listen"), this.#group("view"), this.#text("muted grow rhythm", rhythm)),
      ...(state.final ? [this.#versions()] : []),
    ];
    this.below = [
      box(
        "bar status",
        this.#text("muted", () => session.hint || this.#describe()),
        this.#details(),
      ),
      box(
        "whole",
        ...[box("title", "Label"), this.#group("labels")],
        ...[box("title", "Marks"), this.#group("marks")],
        ...[box("title", state.final ? "Final diagnosis" : "Diagnosis"), this.#diagnosis()],
        ...[box("title", "Quality"), box("bar", this.#group("quality"), this.#comment())],
      ),
    ];
  }

  update() {
    for (const update of this.#updates) update();
  }

  #describe() {
    const { selection, state, mainTier } = this.session;
    if (!selection) return GUIDES[state.final ? "final" : mainTier];
    const { start, end, span, tier } = selection;
    const what = span ? `${span[2]}${isAutomatic(span) ? " (automatic)" : ""}` : "Selected";
    const at = (start / state.rate).toFixed(3);
    if (span && tier === "beats")
      return `${what}${Object.hasOwn(state.beatNames, span[2]) ? `, ${state.beatNames[span[2]]},` : ""} at ${at} s.`;
    const length = `${Math.round(((end - start) / state.rate) * 1000)} ms`;
    return `${what}: ${at} to ${(end / state.rate).toFixed(3)} s, ${length}. ${span ? "" : "Now choose its label."}`;
  }

  /** @param {string} className @param {() => string} text */
  #text(className, text) {
    const node = box(className);
    this.#updates.push(() => setText(node, text()));
    return node;
  }

  /** @param {string} group */
  #group(group) {
    return box("group", ...this.commands.filter((one) => one.group === group).map((one) => this.#button(one)));
  }

  /** @param {Command} command */
  #button(command) {
    const text = element("span");
    const button = element(
      "button",
      { onclick: () => this.editor.run(command), "aria-label": command.name, title: command.title ?? command.name },
      text,
    );
    if (command.keys.length && command.group !== "history") button.append(keyCap(command.keys[0]));
    if (command.colour) button.style.borderLeft = `5px solid ${command.colour}`;
    this.#updates.push(() => {
      const [disabled, pressed] = [command.enabled?.() === false, command.pressed ? `${command.pressed()}` : null];
      setText(text, command.text?.() ?? command.name);
      if (button.disabled !== disabled) button.disabled = disabled;
      if (button.ariaPressed !== pressed) button.ariaPressed = pressed;
    });
    return button;
  }

  /** Each annotator's verdicts, side by side. */
  #versions() {
    const buttons = this.commands.filter(({ group }) => group === "versions").map((one) => this.#button(one));
    const cards = this.session.state.others.map(({ parts }, at) => {
      const facts = [
        parts.unsure && "unsure",
        parts.quality && `quality ${parts.quality}`,
        parts.comment && `“${parts.comment}”`,
      ];
      return box(
        "card",
        buttons[at],
        element("b", {}, `${parts.label || "no diagnosis"}`),
        facts.filter(Boolean).join(", "),
      );
    });
    return box("bar", ...cards, ...buttons.slice(cards.length));
  }

  #details() {
    const { session } = this;
    const lists = Object.entries(session.state.murmur).map(([name, values]) => {
      const list = reachable(element("select", { name, "aria-label": `Murmur ${name}` }, new Option(`${name}…`, "")));
      list.append(...values.map((value) => new Option(value)));
      list.onchange = () => {
        session.describe(name, list.value);
        session.changed();
      };
      return list;
    });
    const node = box("group details", ...lists);
    this.#updates.push(() => {
      const span = session.selection?.tier === "events" ? session.selection.span : undefined;
      const hidden = !span?.[2].toLowerCase().includes("murmur");
      if (node.hidden !== hidden) node.hidden = hidden;
      for (const list of hidden ? [] : lists) list.value = span?.[4]?.[list.name] ?? "";
    });
    return node;
  }

  #diagnosis() {
    const { work, state } = this.session;
    const choices = this.#group("label");
    const shown = new Set(["", ...state.diagnoses.map((name) => name.toLowerCase())]);
    this.#updates.push(() => {
      const label = work.value("label");
      if (!shown.has(label.toLowerCase())) choices.append(this.#button(choice(this.session, "label", label, [])));
      shown.add(label.toLowerCase());
    });
    const other = reachable(
      element("input", {
        className: "other",
        placeholder: "Another diagnosis…",
        "aria-label": "Another diagnosis",
        maxLength: 200,
      }),
    );
    other.onchange = () => {
      if (other.value.trim()) work.change({ label: other.value.trim() });
      other.value = "";
      this.session.changed();
    };
    const others = state.final
      ? []
      : state.others.filter(({ parts }) => parts.label).map(({ name, parts }) => `${name}: ${parts.label}`);
    return box("bar", choices, other, this.#group("unsure"), box("muted", others.join(" · ")));
  }

  #comment() {
    const { work } = this.session;
    const comment = reachable(
      element("input", {
        className: "grow comment",
        placeholder: "Comment",
        "aria-label": "Comment",
        maxLength: 10000,
      }),
    );
    let timer = 0;
    const save = () => {
      if (!timer) return;
      clearTimeout(timer);
      timer = 0;
      work.change({ comment: comment.value });
      this.session.changed();
    };
    this.finishTyping = comment.onchange = save;
    comment.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(save, 500);
    };
    this.#updates.push(() => {
      if (!timer && comment.value !== work.value("comment")) comment.value = work.value("comment");
    });
    return comment;
  }
}
