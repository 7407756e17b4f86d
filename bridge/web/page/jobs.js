// Work that goes on while a view is open: the bridge's jobs, such as a scan, and lists that are kept up to date.

import { describeError, get, HttpError, isLostContact, post, requestOrThrow } from "./api.js";

const jobPollMs = 400;

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Fetches `api/<path>` every two seconds until `signal` is aborted. A failure is skipped, as main.js reports it.
 * @template T
 * @param {string} path
 * @param {AbortSignal} signal
 * @param {(answer: T) => void} show
 */
export async function poll(path, signal, show) {
  while (!signal.aborted) {
    const answer = await get(path).catch(() => undefined);
    if (answer !== undefined && !signal.aborted) show(answer);
    await sleep(2000);
  }
}

/** @param {unknown} error */
function failedJob(error) {
  const problems = error instanceof HttpError ? error.problems.filter(({ severity }) => severity === "error") : [];
  const message = problems.map((problem) => problem.message).join(". ") || describeError(error);
  return { state: /** @type {const} */ ("failed"), message, result: null };
}

/** @type {Promise<unknown>} Starts are sent in order, because a later job ends an earlier one on the same line. */
let lastStart = Promise.resolve();

/**
 * Runs one kind of job for a view, one at a time. The job ends when the view is left or the page is closed.
 * @template Result
 * @param {string} kind
 * @param {AbortSignal} signal
 * @param {(job: Job<Result>) => void} show called with each new state of the current job
 */
export function jobRunner(kind, signal, show) {
  /** @type {{id: Promise<string>, isOver: boolean} | undefined} */
  let current;

  /** Asks the job to end. It then reports what it has. */
  async function stop() {
    if (!current || current.isOver) return;
    const options = { method: "DELETE", keepalive: true };
    // If this fails, the bridge ends the job by itself once nobody asks about it any more.
    await current.id.then((id) => requestOrThrow(`jobs/${id}`, 8, options)).catch(() => {});
  }

  /** Ends the job, and ignores its result. */
  function abandon() {
    stop();
    current = undefined;
  }

  /**
   * @param {object} request
   * @returns {Promise<Job<Result> | undefined>} the job's last state, unless it was abandoned
   */
  async function start(request) {
    abandon();
    if (signal.aborted) return undefined;
    const id = lastStart.then(() => post(`jobs/${kind}`, request)).then((answer) => answer.id);
    lastStart = id.catch(() => {});
    const run = { id, isOver: false };
    current = run;
    /** @type {Job<Result>} */
    let job = { state: "running", message: null, result: null };
    show(job);
    /** @param {unknown} error */
    const afterError = (error) =>
      isLostContact(error) ? { ...job, result: null, unreachable: true } : failedJob(error);
    while (job.state === "running") {
      await sleep(jobPollMs);
      if (current !== run) return undefined;
      job = await id.then((known) => get(`jobs/${known}`).catch(afterError), failedJob);
      if (current !== run) return undefined;
      run.isOver = job.state !== "running";
      show(job);
    }
    return job;
  }

  addEventListener("pagehide", stop, { signal });
  signal.addEventListener("abort", abandon);
  return { start, stop, abandon };
}
