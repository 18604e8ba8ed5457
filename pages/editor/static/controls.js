/** The buttons and fields around the timeline. */
import { box, element, setText } from "./dom.js";
import { isAutomatic } from "./spans.js";

/** @typedef {import("./commands.js").Command} Command */

const GUIDE =
  "Drag over the sound to select it, then choose a label. In the lanes, click a mark or drag its edge. " +
  "Dashed marks are automatic. The wheel zooms.";

export class Controls {
  /** @type {(() => void)[]} */
  #updates = [];

  /** @param {import("./editor.js").Editor} editor @param {import("./session.js").Session} session @param {Command[]} commands */
  constructor(editor, session, commands) {
    this.editor = editor;
    this.session = session;
    this.commands = commands;
    const { state } = session;
    const place = () => [`${editor.place + 1} of ${editor.data.queue.length}`, editor.data.dataset, ...state.about].join(" · ");
    this.above = [
      box("bar", element("h1", {}, state.name), this.#text("muted grow", place), editor.saved, this.#group("queue")),
      box("bar", this.#group("listen"), this.#group("view"), box("grow"), this.#group("history")),
    ];
    this.below = [
      this.#text("muted status", () => session.hint || this.#describe()),
      box("bar", this.#group("labels"), box("grow"), this.#group("marks")),
      box("whole", ...this.#diagnosis(), ...this.#quality()),
    ];
  }

  update() {
    for (const update of this.#updates) update();
  }

  help() {
    const rows = this.commands.filter(({ keys }) => keys.length);
    return box("keys", ...rows.flatMap(({ name, keys }) => [element("kbd", {}, keys[0]), element("span", {}, name)]));
  }

  #describe() {
    const { selection, state } = this.session;
    if (!selection) return GUIDE;
    const { start, end, span } = selection;
    const time = `${(start / state.rate).toFixed(3)} to ${(end / state.rate).toFixed(3)} s`;
    const what = span ? `${span[2]}${isAutomatic(span) ? " (automatic)" : ""}` : "Selected";
    return `${what}: ${time}, ${Math.round(((end - start) / state.rate) * 1000)} ms. ${span ? "" : "Now choose its label."}`;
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
    const button = element("button", { onclick: () => this.editor.run(command), "aria-label": command.name }, command.name);
    if (command.keys.length) button.append(element("kbd", {}, command.keys[0].replace("Delete", "Del")));
    if (command.colour) button.style.borderLeft = `5px solid ${command.colour}`;
    this.#updates.push(() => {
      button.disabled = command.enabled?.() === false;
      if (command.pressed) button.ariaPressed = `${command.pressed()}`;
    });
    return button;
  }

  /** One of several values; choosing it again clears it. @param {string} part @param {string} value */
  #choice(part, value) {
    const { work } = this.session;
    const pressed = () => work.value(part).toLowerCase() === value.toLowerCase();
    return this.#button({ name: value, keys: [], group: part, pressed, run: () => work.change({ [part]: pressed() ? "" : value }) });
  }

  #diagnosis() {
    const { work, state } = this.session;
    const choices = element("div", { className: "group", role: "group", "aria-label": "Diagnosis" });
    const shown = new Set();
    this.#updates.push(() => {
      for (const label of this.editor.knownLabels(work.value("label"))) {
        if (!shown.has(label)) choices.append(this.#choice("label", label));
        shown.add(label);
      }
    });
    const other = element("input", { placeholder: "Another diagnosis…", "aria-label": "Another diagnosis", maxLength: 200 });
    other.onchange = () => {
      if (other.value.trim()) work.change({ label: other.value.trim() });
      other.value = "";
      this.session.changed();
    };
    const imported = state.imported.label && `Imported as ${state.imported.label}`;
    return [box("title", "Diagnosis"), box("bar", choices, other, box("muted", imported))];
  }

  #quality() {
    const { work } = this.session;
    const choices = element("div", { className: "group", role: "group", "aria-label": "Quality" });
    choices.append(...["good", "doubtful", "poor"].map((verdict) => this.#choice("quality", verdict)));
    const comment = element("input", { className: "grow", placeholder: "Comment", "aria-label": "Comment", maxLength: 10000 });
    let timer = 0;
    const save = () => {
      clearTimeout(timer);
      timer = 0;
      work.change({ comment: comment.value });
      this.session.changed();
    };
    comment.onchange = save;
    comment.oninput = () => {
      clearTimeout(timer);
      timer = setTimeout(save, 500);
    };
    this.#updates.push(() => {
      if (!timer && comment.value !== work.value("comment")) comment.value = work.value("comment");
    });
    return [box("title", "Quality"), box("bar", choices, comment)];
  }
}
