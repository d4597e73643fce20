// The daemon's jobs, whoever sent them.
//
// They are polled. An event stream for each would use up the six connections that a browser opens to a host, and tell
// nothing of new jobs.

import * as api from "./api.js";
import { byId, setText } from "./dom.js";
import { JobCard } from "./job_card.js";
import { hasEnded, isLive } from "./job_status.js";
import { problemOf } from "./problem.js";

/** @import {Job} from "./types.js" */

const PAGE = 20;
const MAX_PAGE = 1000;
const BUSY_PAUSE_MS = 500;
const IDLE_PAUSE_MS = 2000;

const list = byId("job-list");
/** @type {Map<string, JobCard>} */
const cards = new Map();
/** @type {Set<string>} Jobs that this page has seen running. How they ended stays shown, however old they are. */
const watched = new Set();
let limit = PAGE;
/** Counts the changes made from this page. A list that was asked for before one of them would undo it. */
let edits = 0;
let wake = () => {};

const shownJobs = () => Array.from(cards.values(), (card) => card.job);

/** The outputs that unfinished jobs will write, which may not be files yet. */
export function reservedPaths() {
  return new Set(
    shownJobs()
      .filter((job) => !hasEnded(job))
      .flatMap((job) => job.spec?.outputs.map(({ url }) => url) ?? []),
  );
}

/** @param {Job} job */
function put(job) {
  const card =
    cards.get(job.id) ??
    new JobCard(job, (changed) => {
      if (changed) put(changed);
      else remove(job.id);
      edited();
    });
  cards.set(job.id, card);
  card.update(job);
  if (job.state === "running") watched.add(job.id);
  return card;
}

/** @param {string} id */
function remove(id) {
  const element = cards.get(id)?.element;
  if (element?.contains(document.activeElement)) byId("jobs").focus({ preventScroll: true });
  element?.remove();
  cards.delete(id);
  watched.delete(id);
}

/** Live jobs come first, and stay there when they are stopped. Then the newest. */
function arrange() {
  /** @param {Job} job */
  const rank = (job) => Number(isLive(job) && (!hasEnded(job) || watched.has(job.id)));
  const focused = document.activeElement;
  [...cards.values()]
    .sort(({ job: a }, { job: b }) => rank(b) - rank(a) || Date.parse(b.created_at) - Date.parse(a.created_at))
    .forEach(({ element }, index) => {
      if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
    });
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  byId("no-jobs").hidden = cards.size > 0;
}

function edited() {
  edits++;
  arrange();
  wake();
}

/**
 * Shows a job that this page has just sent.
 * @param {Job} job
 */
export function addJob(job) {
  const card = cards.get(job.id) ?? put(job);
  edited();
  card.element.scrollIntoView({ block: "nearest" });
}

/**
 * Up to `count` jobs as one page. The daemon ends a page early when its jobs are large.
 * @param {number} count
 * @param {Record<string, string>} [query]
 */
async function fetchPage(count, query = {}) {
  const page = await api.jobs({ ...query, limit: String(count) });
  while (page.next_cursor && page.jobs.length < count) {
    const next = await api.jobs({ ...query, cursor: page.next_cursor, limit: String(count - page.jobs.length) });
    page.jobs.push(...next.jobs);
    page.next_cursor = next.next_cursor;
  }
  return page;
}

/** The newest jobs, and older ones that run or that ran while this page watched. */
async function fetchJobs() {
  const page = await fetchPage(limit);
  const jobs = new Map(page.jobs.map((job) => [job.id, job]));
  if (page.next_cursor) {
    const older = await fetchPage(MAX_PAGE, { state: "running", cursor: page.next_cursor });
    for (const job of older.jobs) jobs.set(job.id, job);
    const live = shownJobs().filter((job) => isLive(job) && watched.has(job.id));
    for (const id of [...live.map((job) => job.id), ...[...watched].slice(-PAGE)]) {
      const known = cards.get(id)?.job;
      const job = jobs.get(id) ?? (known && (hasEnded(known) ? known : await api.job(id).catch(() => null)));
      if (job) jobs.set(id, job);
    }
  }
  return { jobs, more: page.next_cursor !== null && limit < MAX_PAGE };
}

async function refresh() {
  const editsBefore = edits;
  const { jobs, more } = await fetchJobs();
  if (edits !== editsBefore) return;
  for (const id of cards.keys()) if (!jobs.has(id)) remove(id);
  for (const job of jobs.values()) put(job);
  arrange();
  byId("more-jobs").hidden = !more;
}

/**
 * Says that the daemon does not answer, or with null that it does again.
 * @param {unknown} error
 */
export function showOutage(error) {
  byId("offline").hidden = !error;
  if (error)
    setText(byId("offline"), `${problemOf(error).title}. What you see may be out of date; the console keeps trying.`);
}

/** Never returns. */
export async function startJobList() {
  byId("more-jobs").addEventListener("click", () => {
    limit = Math.min(limit * 2, MAX_PAGE);
    edited();
  });
  document.addEventListener("visibilitychange", () => wake());
  for (;;) {
    const editsBefore = edits;
    if (!document.hidden) await refresh().then(() => showOutage(null), showOutage);
    if (edits !== editsBefore) continue;
    await new Promise((resolve) => {
      wake = () => resolve(null);
      setTimeout(resolve, shownJobs().every(hasEnded) ? IDLE_PAUSE_MS : BUSY_PAUSE_MS);
    });
  }
}
