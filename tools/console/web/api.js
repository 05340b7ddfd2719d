// Requests to the server, and who is logged in.

const READ_TIMEOUT_MS = 8000;

/** @type {{ login: Login | null }} */
export const session = { login: null };

export class Refused extends Error {
  /**
   * @param {number} status 0 if no answer came.
   * @param {string} why
   */
  constructor(status, why) {
    super(why);
    this.status = status;
  }
}

/**
 * @template T
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<T>}
 */
async function request(path, options) {
  let response, body;
  try {
    response = await fetch(`/api/${path}`, options);
    body = await response.text();
  } catch {
    throw new Refused(0, "the venue does not answer");
  }
  const isJson = response.headers.get("content-type") === "application/json";
  if (response.ok && isJson) return JSON.parse(body);
  throw new Refused(response.status, isJson ? JSON.parse(body).error : body.slice(0, 200));
}

/** @type {<T>(path: string) => Promise<T>} */
export const get = (path) => request(path, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) });

/** @type {<T>(path: string, body: object) => Promise<T>} */
export const post = (path, body) =>
  request(path, {
    method: "POST",
    headers: { "content-type": "application/json", "x-uncross-token": session.login?.token ?? "" },
    body: JSON.stringify(body),
  });

/** @param {unknown} error */
export const refusal = (error) => (error instanceof Refused ? error : new Refused(0, `${error}`));
