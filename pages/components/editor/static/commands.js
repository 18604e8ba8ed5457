/**
 * Everything that a key or a button can do. The buttons, the keyboard and the help all read this one list.
 * To add a command, add an entry here or in the file under commands/ that has its kind.
 */
import { listeningCommands } from "./commands/listening.js";
import { markingCommands } from "./commands/marking.js";
import { adjudicatingCommands, verdictCommands } from "./commands/verdicts.js";
import { viewingCommands } from "./commands/viewing.js";

/**
 * @typedef {object} Command
 * @property {string} group  Where its button goes. The group "keys" has no buttons.
 * @property {string} name
 * @property {string[]} keys  As `keyOf` in keys.js names them. The first is shown.
 * @property {() => void} run
 * @property {() => boolean} [enabled]
 * @property {() => boolean} [pressed]  Whether it is on, if it is a switch.
 * @property {() => string} [text]  What its button says, if that is not its name.
 * @property {string} [title]  Its button's tooltip, if that is not its name.
 * @property {string} [colour]  Of the stripe on its button.
 */
/** @typedef {import("./editor.js").Editor} Editor */
/** @typedef {import("./session.js").Session} Session */

/**
 * Return the commands for the open recording, in the order in which they are shown.
 * @param {Editor} editor
 * @param {Session} session
 * @returns {Command[]}
 */
export function commandsFor(editor, session) {
  return [
    ...queueCommands(editor),
    ...historyCommands(editor, session),
    ...listeningCommands(session),
    ...viewingCommands(session),
    ...markingCommands(session),
    ...verdictCommands(editor, session),
    ...adjudicatingCommands(session),
  ];
}

/**
 * @param {Editor} editor
 * @returns {Command[]}
 */
function queueCommands(editor) {
  return [
    {
      group: "queue",
      name: "Previous",
      keys: ["P", "PageUp"],
      run: () => editor.move(-1),
      enabled: () => editor.neighbour(-1) !== undefined,
    },
    {
      group: "queue",
      name: "Next",
      keys: ["N", "PageDown"],
      run: () => editor.move(1),
      enabled: () => editor.neighbour(1) !== undefined,
    },
  ];
}

/**
 * @param {Editor} editor
 * @param {Session} session
 * @returns {Command[]}
 */
function historyCommands(editor, session) {
  const { work } = session;
  function undo() {
    session.selection = null;
    work.undo();
  }
  function redo() {
    session.selection = null;
    work.redo();
  }
  return [
    { group: "history", name: "Undo", keys: ["Ctrl+Z"], run: undo, enabled: () => work.canUndo },
    { group: "history", name: "Redo", keys: ["Ctrl+Y", "Ctrl+Shift+Z"], run: redo, enabled: () => work.canRedo },
    { group: "history", name: "History", keys: ["V"], run: () => editor.showHistory() },
    { group: "history", name: "Keys", keys: ["?"], run: () => editor.showHelp() },
  ];
}
