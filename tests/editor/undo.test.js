// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { Ledger, UNDECIDED, UndoHistory, Work } from "../../pages/editor/static/annotations/work.js";
import { Browser, neverAnswers } from "./fakes.js";

/** @typedef {import("../../pages/editor/static/types.js").Span} Span */
/** @typedef {import("../../pages/editor/static/types.js").State} State */

/** @type {Span[]} */
const MARKS = [[10, 20, "S1"]];
const UNDECIDED_STATES = { final: true, undecided: { states: MARKS }, decided: [] };

/**
 * Open a patient with two sites. The server never answers, so every edit stays in the outbox.
 * @param {import("node:test").TestContext} t
 * @param {Partial<State>} [differences]  From a recording with no annotations.
 */
function openPatient(t, differences = {}) {
  const browser = new Browser(t);
  browser.answer = neverAnswers;
  const outbox = browser.load();
  const history = new UndoHistory();
  const address = { recording: 1, name: "Patient 7", wholePatient: true };
  const shared = new Ledger(address, { parts: { label: "", unsure: "" }, versions: {} }, outbox);

  /** @param {number} id */
  function openSite(id) {
    const state = { id, name: `site ${id}`, parts: { states: [], comment: "" }, awaited: [], versions: { comment: 4 } };
    return new Work(/** @type {State} */ (Object.assign(state, differences)), outbox, shared, history);
  }
  return { outbox, history, openSite, work: openSite(1), other: openSite(2) };
}

test("undo takes back the last edit first", (t) => {
  const { work, history } = openPatient(t);
  work.change({ comment: "one" });
  work.change({ comment: "two" });
  history.undo();
  assert.equal(work.value("comment"), "one");
});

test("an edit of several parts is one step", (t) => {
  const { work, history } = openPatient(t);
  work.change({ comment: "one", states: MARKS });
  history.undo();
  assert.deepEqual([work.value("comment"), work.spans("states"), history.canUndo], ["", [], false]);
});

test("redo makes an undone edit again", (t) => {
  const { work, history } = openPatient(t);
  work.change({ states: MARKS });
  history.undo();
  history.redo();
  assert.deepEqual([work.spans("states"), history.canUndo, history.canRedo], [MARKS, true, false]);
});

test("a new edit leaves nothing to redo", (t) => {
  const { work, history } = openPatient(t);
  work.change({ comment: "one" });
  history.undo();
  work.change({ comment: "two" });
  assert.ok(!history.canRedo);
});

test("with no step, undo and redo do nothing", (t) => {
  const { history, outbox } = openPatient(t);
  assert.deepEqual([history.undo(), history.redo(), outbox.edits], [undefined, undefined, []]);
});

test("an edit that changes nothing is no step, and is not sent", (t) => {
  const { work, history, outbox } = openPatient(t);
  work.change({ states: [], comment: "" });
  assert.deepEqual([history.canUndo, outbox.edits], [false, []]);
});

test("a part that the recording does not have is not sent", (t) => {
  const { work, outbox } = openPatient(t);
  work.replace({ beats: MARKS });
  assert.deepEqual(outbox.edits, []);
});

test("undo and redo are sent as new versions", (t) => {
  const { work, history, outbox } = openPatient(t);
  work.change({ comment: "one" });
  history.undo();
  history.redo();
  assert.deepEqual(outbox.edits.map(({ base, content }) => [base, content]), [[4, "one"], [5, ""], [6, "one"]]);
});

test("undo names the site at which each edit was made", (t) => {
  const { work, other, history } = openPatient(t);
  work.change({ comment: "one" });
  other.change({ comment: "two" });
  assert.deepEqual([history.undo(), history.undo()], [2, 1]);
});

test("a diagnosis holds at every site", (t) => {
  const { work, other } = openPatient(t);
  other.change({ label: "VSD" });
  assert.equal(work.value("label"), "VSD");
});

test("a site that is opened again shows its unsent edits, and builds on them", (t) => {
  const { work, openSite, outbox } = openPatient(t);
  work.change({ comment: "one" });
  const reopened = openSite(1);
  assert.equal(reopened.value("comment"), "one");
  reopened.change({ comment: "two" });
  assert.deepEqual(outbox.edits.map(({ base }) => base), [4, 5]);
});

test("a site does not show the unsent edits of another", (t) => {
  const { work, openSite } = openPatient(t);
  work.change({ comment: "one" });
  assert.equal(openSite(2).value("comment"), "");
});

test("an adjudicator who becomes unsure leaves no diagnosis behind", (t) => {
  const { work } = openPatient(t, { final: true });
  work.change({ label: "VSD" });
  work.change({ unsure: "yes" });
  assert.deepEqual([work.value("label"), work.value("unsure")], ["", "yes"]);
});

test("an edit that changes nothing on the screen does not decide a final tier", (t) => {
  const { work, outbox } = openPatient(t, UNDECIDED_STATES);
  work.change({ states: MARKS });
  assert.deepEqual(outbox.edits, []);
});

test("undoing a decision makes the tier undecided, and not empty", (t) => {
  const { work, history, outbox } = openPatient(t, UNDECIDED_STATES);
  work.replace({ states: MARKS });
  history.undo();
  assert.deepEqual(outbox.edits.map(({ content }) => content), [MARKS, UNDECIDED]);
  assert.deepEqual(work.spans("states"), MARKS);
});

test("a tier is not saved while its automatic marks are awaited, but a comment is", (t) => {
  const { work, outbox } = openPatient(t, { awaited: ["states"] });
  work.change({ states: MARKS });
  work.change({ comment: "noisy" });
  assert.deepEqual(outbox.editsOf(1).map(({ part }) => part), ["comment"]);
});

test("awaited marks are taken in without losing what was written meanwhile", (t) => {
  const { work } = openPatient(t, { awaited: ["states"] });
  work.change({ comment: "noisy" });
  work.takeAwaited({ ...work.state, parts: { states: MARKS, comment: "" } });
  assert.deepEqual([work.spans("states"), work.value("comment"), work.state.awaited], [MARKS, "noisy", []]);
});
