/**
 * @typedef {[start: number, end: number, label: string, confidence?: number]} Span
 *   In whole samples, the end exclusive. Only an automatic mark has a confidence.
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
 * @property {{label: string}} imported
 * @typedef {{start: number, end: number, tier?: string, span?: Span}} Selection  With a span, that mark is selected.
 * @typedef {object} PageData
 * @property {number} recording
 * @property {number[]} queue
 * @property {string} jump
 * @property {string} dataset
 * @property {string[]} labels
 * @property {string} owner  Stands for the workspace and the annotator.
 */
export {};
