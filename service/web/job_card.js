// One job in the list. Only the parts that changed are drawn again.

import * as api from "./api.js";
import { announce, button, element, redraw, setText } from "./dom.js";
import { bytesText, factsText, sizeText } from "./format.js";
import { badgeOf, hasEnded, historyText, isLive, progressText, titleOf, waitingText } from "./job_status.js";
import { canDownload, canPlay, download, play } from "./player.js";
import { headline, problemOf, showProblem, showWarnings } from "./problem.js";

/** @import {Job} from "./types.js" */

export class JobCard {
  #badge = element("span", { class: "badge" });
  #bar = element("progress", { "aria-label": "Progress" });
  #figures = element("p", { class: "quiet figures" });
  #results = element("ul", { class: "results" });
  #failure = element("div");
  #warnings = element("div");
  #trouble = element("div", { role: "alert" });
  #history = element("span", { class: "quiet" });
  // The second half of a double click on Cancel must not land on Remove.
  #action = button({ class: "small" }, (event) => event.detail > 1 || this.#act());
  #onChange;

  /**
   * @param {Job} job
   * @param {(job: Job | null) => void} onChange is given the job once it is canceled, or null once it is deleted
   */
  constructor(job, onChange) {
    this.job = job;
    this.#onChange = onChange;
    const labels = Object.entries(job.spec?.labels ?? {}).map(([key, value]) =>
      element("li", { class: "name" }, element("bdi", {}, key), ": ", element("bdi", {}, value)),
    );
    this.element = element(
      "li",
      { class: "card job" },
      element("div", { class: "job-head" }, element("h3", { class: "name" }, titleOf(job)), this.#badge),
      labels.length > 0 && element("ul", { class: "labels", "aria-label": "Labels" }, ...labels),
      this.#bar,
      this.#figures,
      this.#failure,
      this.#results,
      this.#warnings,
      this.#trouble,
      element("div", { class: "job-foot" }, this.#history, this.#action),
    );
    this.update(job);
  }

  /** @param {Job} job */
  update(job) {
    const badge = badgeOf(job);
    if (badge.text !== badgeOf(this.job).text) {
      announce(`${titleOf(job)}: ${job.state === "failed" && job.error ? headline(job.error) : badge.text}`);
    }
    this.job = job;
    setText(this.#badge, badge.text);
    this.#badge.dataset.tone = badge.tone;

    const running = job.state === "running";
    this.#bar.hidden = !running || isLive(job) || (job.progress.fraction === null && job.progress.frames > 0);
    this.#bar.value = job.progress.fraction ?? 0;
    setText(this.#figures, running ? progressText(job) : waitingText(job));
    showProblem(this.#failure, job.state === "failed" ? job.error : null);
    showWarnings(this.#warnings, [...(running && job.progress.error ? [job.progress.error] : []), ...job.warnings]);
    this.#drawResults();
    setText(this.#history, historyText(job));
    setText(this.#action, hasEnded(job) ? "Remove from list" : isLive(job) ? "Stop" : "Cancel");
    this.#action.classList.toggle("plain", hasEnded(job));
  }

  #drawResults() {
    const { job } = this;
    const made = job.outputs.length > 0;
    const rows = (made ? job.outputs : (job.spec?.outputs ?? [])).map(({ url }) => ({
      url,
      playable: made && canPlay(url, hasEnded(job)),
      downloadable: made && hasEnded(job) && canDownload(url),
    }));
    this.#results.hidden = hasEnded(job) && !made;
    redraw(this.#results, rows, () =>
      rows.map(({ url, playable, downloadable }) =>
        element(
          "li",
          {},
          element("div", {}, element("p", { class: "name" }, url), element("p", { class: "quiet name" })),
          playable && button({ class: "small", "aria-label": `Play ${url}` }, () => play(url), "Play"),
          downloadable &&
            button(
              { class: "small", "aria-label": `Download ${url}` },
              () => this.#try(() => download(url)),
              "Download",
            ),
        ),
      ),
    );

    this.#results.querySelectorAll("p.quiet").forEach((line, index) => {
      const output = job.outputs.at(index);
      const link = job.state === "running" ? job.progress.outputs?.at(index) : undefined;
      const fault = output && link && !link.connected && (link.error ? `Not connected: ${link.error}` : "Connecting…");
      setText(
        /** @type {HTMLElement} */ (line),
        factsText(output && sizeText(output), output?.bytes && bytesText(output.bytes), fault),
      );
    });
  }

  /** @param {() => Promise<unknown>} step */
  async #try(step) {
    showProblem(this.#trouble, null);
    await step().catch((error) => showProblem(this.#trouble, problemOf(error)));
  }

  async #act() {
    const { job } = this;
    if (this.#action.getAttribute("aria-disabled") === "true") return;
    if (!hasEnded(job) && isLive(job) && !confirm(`Stop the live job of ${titleOf(job)}? Its recordings are kept.`))
      return;
    this.#action.setAttribute("aria-disabled", "true");
    await this.#try(async () =>
      this.#onChange(hasEnded(job) ? await api.deleteJob(job.id).then(() => null) : await api.cancel(job.id)),
    );
    this.#action.removeAttribute("aria-disabled");
  }
}
