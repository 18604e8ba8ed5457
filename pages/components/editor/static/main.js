/** The entry that Streamlit's component calls: `render` on every change of its data, `remove` at the end. */
import { element } from "./controls/dom.js";
import { Editor } from "./editor.js";

/** @type {WeakMap<Node, Editor>} */
const editors = new WeakMap();

/**
 * @param {{parentElement: HTMLElement | ShadowRoot, data: import("./types.js").PageData,
 *   setTriggerValue: (name: string, value: unknown) => void}} component
 */
export function render({ parentElement, data, setTriggerValue }) {
  const moved = (/** @type {number} */ recording) => setTriggerValue("moved", recording);
  const existing = editors.get(parentElement);
  if (existing) {
    existing.moved = moved;
    existing.update(data);
    return;
  }
  const editor = new Editor(data, moved);
  editors.set(parentElement, editor);
  const href = new URL("editor.css", import.meta.url).href;
  editor.node.append(element("link", { rel: "stylesheet", href, onload: () => editor.redraw() }));
  parentElement.append(editor.node);
}

/** @param {Node} parent */
export function remove(parent) {
  const editor = editors.get(parent);
  editors.delete(parent);
  editor?.destroy();
  editor?.node.remove();
}
