/** Requests to the editor's routes, which are in ../routes.py. */

/** The server answered with an error. A server that cannot be reached gives a TypeError instead. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status  The HTTP status.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Return the server's response to a request about one recording, or throw a Refusal.
 * @param {number} recording  Its ID.
 * @param {string} path  What follows the recording's own address, such as "/sound".
 * @param {string} query
 * @param {RequestInit} [options]
 */
export async function request(recording, path, query, options = {}) {
  const url = new URL(`../recordings/${recording}${path}?${query}`, import.meta.url);
  const response = await fetch(url, options);
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(body.error ?? `The server answered ${response.status}.`, response.status);
}
