/** The list of keys, and a recording's history. */
import { request } from "../api.js";
import { keyCap } from "./controls.js";
import { box, element } from "./dom.js";

/** @param {import("../commands.js").Command[]} commands */
export function keyList(commands) {
  const rows = commands.filter(({ keys }) => keys.length);
  return box("keys", ...rows.map(({ name, keys }) => element("div", {}, keyCap(keys[0]), ` ${name}`)));
}

/** Restoring is an edit like any other, so it can be undone. @param {import("../session.js").Session} session @param {() => void} done */
export async function historyList(session, done) {
  const { outbox } = session.work;
  const load = async (/** @type {string} */ path) => (await request(session.state.id, path, outbox.who)).json();
  await outbox.flush();
  /** @type {{id: number, author: string, part: string, value: string, created_at: string}[]} */
  const changes = await load("/history");
  /** @param {number} id @param {string} text */
  const row = (id, text) => {
    const onclick = async () => {
      try {
        session.replace(await load(`/history/${id}`));
      } catch {
        session.hint = "That version could not be loaded.";
      }
      done();
    };
    return box("bar", box("grow", text), element("button", { onclick }, "Restore"));
  };
  const rows = changes.map(({ id, author, part, value, created_at }) =>
    row(
      id,
      `${new Date(created_at).toLocaleString()} · ${author} · ${part === "label" ? "diagnosis" : part}${value ? `: ${value.slice(0, 60)}` : ""}`,
    ),
  );
  return box("versions", ...rows, row(0, "Before any edit"));
}
