/**
 * @typedef {[start: number, end: number, label: string, confidence?: number | null, details?: Details]} Span
 *   In whole samples, the end exclusive. Only an automatic mark has a confidence.
 * @typedef {Record<string, string>} Details
 * @typedef {Record<string, Content>} Parts
 * @typedef {string | Span[]} Content  A whole-recording value, or a tier.
 * @typedef {{kind: string, name: string, rate: number}} Channel
 * @typedef {object} State  A recording as the server sends it.
 * @property {number} id
 * @property {string} name
 * @property {string[]} about
 * @property {number} rate
 * @property {number} length
 * @property {number} topHz
 * @property {Channel[]} channels
 * @property {Record<string, string[]>} tiers  The labels of each tier.
 * @property {Record<string, Content>} parts
 * @property {Record<string, number>} versions
 * @property {string[]} diagnoses
 * @property {Record<string, string[]>} murmur  The choices for each detail of a murmur.
 * @property {Record<string, string>} beatNames
 * @property {Record<string, string>} rhythmNames
 * @property {boolean} final  Whether the adjudicated version is being edited.
 * @property {{name: string, parts: Parts}[]} others
 * @property {Parts | null} merged
 * @typedef {{start: number, end: number, tier?: string, span?: Span}} Selection  With a span, that mark is selected.
 * @typedef {object} PageData
 * @property {number} recording
 * @property {number[]} queue
 * @property {string} jump
 * @property {string} dataset
 * @property {string} who  The query string that names the annotator.
 * @property {string} owner  Stands for the workspace and the annotator.
 */
export {};
