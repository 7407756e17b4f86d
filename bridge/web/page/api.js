// The client for the bridge's HTTP API: sends requests and commands, and stores the access token.
// URLs are relative, so that the page also works behind a reverse proxy that serves it under a path prefix.

const tokenKey = `meterbridge token ${location.pathname}`;
let token = "";
try {
  token = sessionStorage.getItem(tokenKey) ?? "";
} catch {
  // The browser blocks sessionStorage. The token is then kept only in memory, and is lost when the page is reloaded.
}

/** The bridge answered with an HTTP error status, such as 401 for a missing or wrong token. */
export class HttpError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   * @param {Problem[]} [problems] what is wrong with a configuration that was sent
   */
  constructor(status, message, problems = []) {
    super(message);
    this.status = status;
    this.problems = problems;
  }
}

export const hasToken = () => token !== "";

/** @param {string} text */
export function setToken(text) {
  // An HTTP header value is a string of bytes, and the bridge compares it with the token's UTF-8 bytes. Encode the
  // token, so that one with non-ASCII characters matches.
  token = String.fromCharCode(...new TextEncoder().encode(text.trim().replace(/\p{Cc}/gu, "")));
  try {
    sessionStorage.setItem(tokenKey, token);
  } catch {
    // The browser blocks sessionStorage, so the token is kept only in memory.
  }
}

/**
 * @param {string} path
 * @param {number} timeoutSeconds
 * @param {RequestInit} [options]
 */
function request(path, timeoutSeconds, options) {
  const headers = new Headers(options?.headers);
  if (token) headers.set("Authorization", `Bearer ${token}`);
  return fetch(`api/${path}`, { ...options, headers, signal: AbortSignal.timeout(timeoutSeconds * 1000) });
}

/**
 * Like request, but throws an HttpError if the answer has an error status.
 * @type {typeof request}
 */
export async function requestOrThrow(path, timeoutSeconds, options) {
  const response = await request(path, timeoutSeconds, options);
  if (response.ok) return response;
  // An error from a proxy is not JSON.
  const body = await response.json().catch(() => ({}));
  throw new HttpError(response.status, body.message ?? `HTTP status ${response.status}`, body.problems);
}

/**
 * Fetches JSON from `api/<path>`. Throws an HttpError if the bridge answers with an error status.
 * @template T
 * @param {string} path
 * @returns {Promise<T>}
 */
export const get = async (path) => (await requestOrThrow(path, 8)).json();

/**
 * Like get, but sends `body` as JSON.
 * @template T
 * @param {string} path
 * @param {object} body
 * @returns {Promise<T>}
 */
export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await requestOrThrow(path, 30, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

/**
 * Whether a request failed because no answer came from the bridge, so that it is worth repeating.
 * @param {unknown} error
 */
export const isLostContact = (error) =>
  error instanceof HttpError ? error.status > 500 : error instanceof TypeError || error instanceof DOMException;

/**
 * What to tell the user about an error.
 * @param {unknown} error
 */
export function describeError(error) {
  const message = error instanceof Error ? error.message : String(error);
  return isLostContact(error) ? `The bridge does not answer (${message}).` : message;
}

/** @param {string} name */
export const devicePath = (name) => `devices/${encodeURIComponent(name)}`;

/**
 * Writes a value to a point and waits for the result. Never throws: a network error is returned as a failed result.
 * @param {string} device
 * @param {string} point
 * @param {Value} value
 * @returns {Promise<CommandResult>}
 */
export async function command(device, point, value) {
  try {
    const body = JSON.stringify({ value });
    return await (await request(`${devicePath(device)}/set/${point}`, 35, { method: "POST", body })).json();
  } catch {
    return { ok: false, message: "no result came, so it is not known whether the command was carried out" };
  }
}
