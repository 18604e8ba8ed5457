/** The types that several modules share. This file holds no code. */

/**
 * A mark, in the form in which the server sends and stores it. Read it with the indices in annotations/spans.js.
 * Start and end are whole samples, and the end is exclusive. Only an automatic mark has a confidence.
 * @typedef {[start: number, end: number, label: string, confidence?: number | null, details?: Details]} Span
 */

/** @typedef {0 | 1} Side  An edge of a span: START or END. */

/** @typedef {Record<string, string>} Details  What describes a murmur, such as its grade, by name. */

/** @typedef {string | Span[]} Content  A whole-recording value, such as the diagnosis, or the spans of a tier. */

/** @typedef {Record<string, Content>} Parts  Annotations, by the name of their value or tier. */

/** @typedef {{kind: string, name: string, rate: number}} Channel  Its kind is "pcg" or "ecg", and its rate in Hz. */

/**
 * A recording, as the server sends it.
 * @typedef {object} State
 * @property {number} id
 * @property {string} name
 * @property {string[]} about  Facts to show beside the name.
 * @property {PatientState | null} patient  Null if the recording is read alone.
 * @property {string} described  The dataset's own description of the murmur.
 * @property {string} credit  For the dataset's own marks.
 * @property {number} rate  In Hz. Every position in the editor counts samples at this rate.
 * @property {number} length  In samples.
 * @property {boolean} long  Whether its sound is fetched in ranges. Its channels may then be drawn at a lower rate.
 * @property {[number, number]} pitchRange  The bottom and the top of the spectrogram, in Hz.
 * @property {Channel[]} channels
 * @property {Record<string, string[]>} tiers  The labels of each tier. The first tier is the main one.
 * @property {Parts} parts  The annotations that are being edited.
 * @property {string[]} awaited  The tiers whose automatic marks are still being made. They cannot be edited yet.
 * @property {Record<string, number>} versions  The saved version of each part.
 * @property {string[]} diagnoses
 * @property {boolean} several  Whether several can be given at once.
 * @property {string[]} combinations  Those of the diagnoses that are made of several, as "AS + MR" is.
 * @property {string[]} exclusive  The labels that go with no other, such as "normal".
 * @property {Record<string, string[]>} murmur  The choices for each detail of a murmur.
 * @property {Record<string, string>} beatNames  What each beat label stands for.
 * @property {Record<string, string>} rhythmNames  What each rhythm label stands for.
 * @property {boolean} final  Whether the adjudicated version is being edited.
 * @property {boolean} suggests  Whether the detector's murmurs are offered.
 * @property {Span[]} automatic  The computer's states, if the dataset has its own to compare them with.
 * @property {{name: string, imported: boolean, parts: Parts}[]} others  Other people's annotations, and the dataset's.
 * @property {Record<string, Span[]>} starting  For the adjudicator, the marks that a reader starts from.
 * @property {Record<string, Span[]>} undecided  For the adjudicator, what each final lane shows until it is decided.
 * @property {string[]} decided  The tiers that have a final version, which may be empty.
 * @property {string} agreed  For the adjudicator, the diagnosis that every reader gave, or "".
 * @property {Parts | null} merged  The readers' annotations merged into one version, for the adjudicator.
 */

/**
 * A patient whose sites are read together.
 * @typedef {object} PatientState
 * @property {string} name
 * @property {Site[]} sites  In the order in which to listen.
 * @property {Parts} parts  The values that hold for all the sites: "label" and "unsure".
 * @property {Record<string, number>} versions
 * @property {string[]} mixed  The diagnoses that were given, if only some sites have one or they differ.
 */

/**
 * One of a patient's recordings.
 * @typedef {object} Site
 * @property {number} id  Of the recording.
 * @property {string} area  "A", "P", "T" or "M", or "" for anywhere else.
 * @property {string} name
 * @property {string} finding  As it was when the patient was opened.
 * @property {boolean} disputed  For the adjudicator: whether the readers' findings differ.
 */

/**
 * What the murmur detector hears. `murmur` is "present", "absent" or "unsure".
 * @typedef {{murmur: string, timing: string, spans: Span[]}} Suggestion
 */

/**
 * A selected stretch, in samples.
 * @typedef {object} Selection
 * @property {number} start
 * @property {number} end
 * @property {string} [tier]  The lane in which it was made, if any.
 * @property {Span} [span]  The selected mark, if it is one.
 */

/**
 * What the page gives the editor. See ../component.py.
 * @typedef {object} PageData
 * @property {number} recording  The ID of the recording to open.
 * @property {number[][]} queue  The patients that Previous and Next step through. Each is a list of recording IDs, with
 *   the one to open first at its head.
 * @property {number} done  How many of them are finished.
 * @property {string} mode  The dataset's default: "reading" or "marking".
 * @property {string} jump  Changes whenever the page, and not the editor, has chosen the recording.
 * @property {string} dataset  Its title.
 * @property {string} who  The query string that names the annotator.
 * @property {string} owner  Stands for the workspace and the annotator.
 */
export {};
