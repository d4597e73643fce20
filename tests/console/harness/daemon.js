// A real `stretchd serve` on a free port, with folders of its own.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

/** @import {Job} from "../../../service/web/types.js" */

const PROGRAM = process.env.CONSOLE_DAEMON ?? fileURLToPath(new URL("../../../build/stretchd", import.meta.url));

export class Daemon {
  url = "";
  folder = mkdtempSync(join(tmpdir(), "stretchd-console-"));
  /** @type {import("node:child_process").ChildProcess | null} */
  #process = null;
  #flags;

  /** @param {{flags?: string[], token?: string, config?: object}} options */
  constructor({ flags = [], token = "", config = {} } = {}) {
    const configFile = join(this.folder, "config.json");
    writeFileSync(configFile, JSON.stringify(config));
    this.#flags = ["--config", configFile, ...flags];
    this.token = token;
    mkdirSync(this.media());
  }

  media(path = "") {
    return join(this.folder, "media", path);
  }

  /** After `stop`, it starts again on the same port. */
  async start() {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const flags = ["--listen", listen, "--media", this.media(), "--data", join(this.folder, "data"), ...this.#flags];
    if (this.token) flags.push("--token", this.token);
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("STRETCHD_")));
    const child = (this.#process = spawn(PROGRAM, ["serve", ...flags], { env, stdio: ["ignore", "pipe", "pipe"] }));
    let log = "";
    child.stderr.on("data", (text) => (log += text));
    for await (const line of createInterface({ input: child.stdout })) {
      const url = /http:\/\/[\d.:]+/.exec(line)?.[0];
      if (!url) continue;
      this.url = url;
      return this;
    }
    throw new Error(`The daemon did not start: ${log}`);
  }

  async stop() {
    const child = this.#process;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  /**
   * Throws unless the daemon answers with success.
   * @param {string} route
   * @param {unknown} [body] makes it a POST
   */
  async call(route, body) {
    const response = await fetch(this.url + route, {
      method: body ? "POST" : "GET",
      body: body ? JSON.stringify(body) : undefined,
      headers: this.token ? { Authorization: `Bearer ${this.token}` } : {},
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  /** @type {() => Promise<Job[]>} The newest first. */
  jobs = async () => (await this.call("/v1/jobs")).jobs;

  /** @type {(job: unknown) => Promise<Job>} */
  submit = (job) => this.call("/v1/jobs", job);

  /** @type {(job: unknown) => Promise<Job>} */
  run = async (job) => this.call(`/v1/jobs/${(await this.submit(job)).id}?wait=300`);
}
