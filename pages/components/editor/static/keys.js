/** The names by which commands know their keys, such as "A", "Space", "Left" and "Ctrl+Shift+Z". */

/**
 * Return the name of the key that was pressed, with its modifiers.
 * @param {KeyboardEvent} event
 */
export function keyOf(event) {
  const typed = latinKey(event);
  const parts = [];
  // AltGr types a character, although some systems report it as Ctrl and Alt.
  if (!event.getModifierState("AltGraph")) {
    if (event.ctrlKey || event.metaKey) parts.push("Ctrl");
    if (event.altKey) parts.push("Alt");
  }
  // A digit or a sign, such as "?", already tells whether Shift was needed to type it.
  const isDigitOrSign = typed.length <= 1 && !/^[a-z ]$/i.test(typed);
  if (event.shiftKey && !isDigitOrSign) parts.push("Shift");
  parts.push(shortName(typed));
  return parts.join("+");
}

/**
 * On a keyboard with another script, a letter counts as the Latin letter in the same place.
 * @param {KeyboardEvent} event
 */
function latinKey(event) {
  const isOtherScript = /^\P{ASCII}$/u.test(event.key);
  if (isOtherScript && event.code.startsWith("Key")) return event.code.slice("Key".length);
  return event.key;
}

/** @param {string} typed */
function shortName(typed) {
  if (typed === " ") return "Space";
  if (typed.length === 1) return typed.toUpperCase();
  return typed.replace("Arrow", "");
}

/**
 * Return the keys of one command in a row of commands: Shift with its letter, or none once the letters run out.
 * @param {string} letters  One for each command in the row.
 * @param {number} index  The command's position in the row.
 */
export function shiftedKeys(letters, index) {
  return index < letters.length ? [`Shift+${letters[index]}`] : [];
}
