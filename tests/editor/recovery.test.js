// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { Bookmark } from "../../pages/editor/static/recovery/bookmark.js";
import { Contact } from "../../pages/editor/static/recovery/contact.js";
import { Shelf } from "../../pages/editor/static/recovery/shelf.js";
import { saveStatusOf } from "../../pages/editor/static/recovery/wording.js";
import { Browser, neverAnswers, refusal, unreachable } from "./fakes.js";

const READER = { owner: "anna", who: "author=anna" };
let lastId = 0; // signals are cached by ID, so each test has recordings of its own

/**
 * Return a shelf with the first of two patients open, and a list of what the server is asked from then on.
 * @param {import("node:test").TestContext} t
 * @param {object} [ofNext]  What is special about the next patient's recordings.
 */
async function reading(t, ofNext = {}) {
  const browser = new Browser(t);
  const [first, next] = [0, 1].map(() => [++lastId, ++lastId, ++lastId]);
  /** @type {{id: number, isSignal: boolean, ahead: boolean}[]} */
  const asked = [];
  const server = { label: "" };
  browser.serve = (url) => {
    const id = Number(url.pathname.match(/recordings\/(\d+)/)?.[1]);
    const isSignal = url.pathname.includes("/samples/");
    asked.push({ id, isSignal, ahead: url.searchParams.has("ahead") });
    if (isSignal) return new Response(new Float32Array(100));
    const sites = (first.includes(id) ? first : next).map((id) => ({ id }));
    const patient = { name: "p", sites, parts: { label: server.label }, versions: {} };
    const state = { id, patient, rate: 100, length: 100, channels: [{ kind: "ecg", rate: 100 }], parts: {} };
    return Response.json({ ...state, awaited: [], ...(next.includes(id) ? ofNext : {}) });
  };
  const shelf = new Shelf(browser.load(), () => {});
  const patient = await shelf.patient(first[0], first, false);
  shelf.keep(patient, first);
  asked.length = 0;
  await shelf.loadAhead(first[0], next);
  return { browser, server, shelf, patient, first, next, asked };
}

test("with the server gone, every site of the open patient and the next can be opened", async (t) => {
  const { browser, shelf, patient, first, next } = await reading(t);
  browser.serve = unreachable;
  const following = await shelf.patient(next[0], next, false);
  assert.ok(first.every((id) => patient.loaded(id)) && next.every((id) => following.loaded(id)));
});

test("all that is loaded ahead says so", async (t) => {
  const { asked } = await reading(t);
  assert.deepEqual([asked.length, asked.every(({ ahead }) => ahead)], [10, true]);
});

for (const [what, ofNext] of Object.entries({ long: { long: true }, large: { length: 1e8 } })) {
  test(`the signals of a ${what} recording are not loaded ahead`, async (t) => {
    const { asked, next } = await reading(t, ofNext);
    assert.deepEqual(asked.filter(({ id, isSignal }) => isSignal && next.includes(id)), []);
  });
}

test("a patient who has changed since being loaded ahead opens as the server has them", async (t) => {
  const { server, shelf, next } = await reading(t);
  server.label = "VSD";
  assert.equal((await shelf.patient(next[0], next, false)).loaded(next[0])?.work.value("label"), "VSD");
});

test("a server that never answers holds the next patient up for two seconds", async (t) => {
  const { browser, shelf, next } = await reading(t);
  browser.serve = neverAnswers;
  const opening = shelf.patient(next[0], next, false);
  await browser.wait(2000);
  assert.ok((await opening).loaded(next[0]));
});

test("what was loaded ahead is not opened once access is denied", async (t) => {
  const { browser, shelf, next } = await reading(t);
  browser.serve = () => refusal(403);
  await assert.rejects(shelf.patient(next[0], next, false), /403/);
});

test("with the server gone, the patient before comes back with their edits", async (t) => {
  const { browser, shelf, patient, first, next } = await reading(t);
  shelf.keep(await shelf.patient(next[0], next, false), next);
  browser.serve = unreachable;
  assert.equal(await shelf.patient(first[0], first, false), patient);
});

test("an opening that the server missed is told once, even after a reload", async (t) => {
  const browser = new Browser(t);
  const before = new Contact(READER);
  before.opened(7);
  await before.check(7);
  /** @type {string[]} */
  const told = [];
  browser.serve = ({ pathname }) => {
    if (pathname.endsWith("/opened")) told.push(pathname.split("/").at(-2) ?? "");
    return new Response(null, { status: 204 });
  };
  for (let reloads = 0; reloads < 2; reloads++) await new Contact(READER).check(8);
  assert.deepEqual(told, ["7"]);
});

const PLACE = { recording: 2, start: 10, width: 50, cursor: 20 };
for (const [named, expected] of /** @type {const} */ ([[1, PLACE], [2, PLACE], [3, null]])) {
  test(`after an unreported move from 1 to 2, opening ${named} ${expected ? "returns" : "starts anew"}`, (t) => {
    new Browser(t);
    new Bookmark("anna", 1).keep(PLACE);
    assert.deepEqual(new Bookmark("anna", named).place, expected);
  });
}

test("once the page has caught up, a link to the earlier recording is followed", (t) => {
  new Browser(t);
  const bookmark = new Bookmark("anna", 1);
  bookmark.keep(PLACE);
  bookmark.agreed(2);
  assert.equal(new Bookmark("anna", 1).place, null);
});

test("edits are counted while the network swallows them", (t) => {
  const browser = new Browser(t);
  browser.answer = neverAnswers;
  const outbox = browser.load();
  for (const base of [0, 1]) outbox.add({ recording: 1, name: "a", part: "comment", base, content: "" });
  assert.match(saveStatusOf(outbox, new DOMException("", "TimeoutError")).text, /^Not saved yet: 2 edits wait/);
});
