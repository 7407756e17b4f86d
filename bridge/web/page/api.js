// Paths are relative, so that the page works under any prefix of a proxy.

const tokenKey = `meterbridge token ${location.pathname}`;
let token = "";
try {
  token = sessionStorage.getItem(tokenKey) ?? "";
} catch {
  // Storage is turned off, so a token lasts until the page is reloaded.
}

/** The bridge answered, with a failure. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => token !== "";

/** @param {string} text */
export function setToken(text) {
  // A header holds bytes, and the bridge compares those of UTF-8.
  token = String.fromCharCode(...new TextEncoder().encode(text.trim().replace(/\p{Cc}/gu, "")));
  try {
    sessionStorage.setItem(tokenKey, token);
  } catch {
    // As above.
  }
}

/**
 * @param {string} path
 * @param {number} seconds
 * @param {RequestInit} [more]
 */
function request(path, seconds, more) {
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  return fetch(`api/${path}`, { headers, signal: AbortSignal.timeout(seconds * 1000), ...more });
}

/**
 * @template T
 * @param {string} path
 * @returns {Promise<T>}
 */
export async function get(path) {
  const response = await request(path, 8);
  const body = await response.json();
  if (!response.ok) throw new Refusal(response.status, body.message);
  return body;
}

/** @param {string} name */
export const devicePath = (name) => `devices/${encodeURIComponent(name)}`;

/**
 * @param {string} device
 * @param {string} point
 * @param {Value} value
 * @returns {Promise<Result>}
 */
export async function command(device, point, value) {
  try {
    const body = JSON.stringify({ value });
    return await (await request(`${devicePath(device)}/set/${point}`, 35, { method: "POST", body })).json();
  } catch {
    return { ok: false, message: "no result came, so it is not known whether the command was carried out" };
  }
}
