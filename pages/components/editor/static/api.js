/** Requests to the editor's routes. */

export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {number} recording @param {string} path @param {string} query @param {RequestInit} [options] */
export async function request(recording, path, query, options = {}) {
  const response = await fetch(new URL(`../recordings/${recording}${path}?${query}`, import.meta.url), options);
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(body.error ?? `The server answered ${response.status}.`, response.status);
}
