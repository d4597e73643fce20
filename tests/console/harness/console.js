// A console in a real browser on a real daemon, and the ways a user handles it.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, it as nodeTest } from "node:test";
import { setTimeout as pause } from "node:timers/promises";

import axe from "axe-core";

import { launchChromium } from "./browser.js";
import { Daemon } from "./daemon.js";

/** @import {Browser, Locator, Page} from "playwright-core" */
/** @import {TestContext} from "node:test" */

/** Only a failing test waits this long. */
const PATIENCE_MS = Number(process.env.CONSOLE_PATIENCE_MS ?? 120_000);
const SCREENSHOTS = process.env.CONSOLE_SCREENSHOTS;
const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 360, height: 740 };

/** @type {Browser} */
let browser;

/** Gives the enclosing `describe` its browser. */
export function useBrowser() {
  before(async () => {
    browser = await launchChromium();
  });
  after(() => browser?.close());
}

/**
 * Repeats `check` until it stops throwing.
 * @param {() => unknown} check
 */
export async function eventually(check) {
  for (const start = Date.now(); ; await pause(30)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() - start > PATIENCE_MS) throw error;
    }
  }
}

/**
 * @param {number[]} actual
 * @param {number[]} expected
 */
export function assertColour(actual, expected, tolerance = 40) {
  assert.ok(
    expected.every((value, channel) => Math.abs(actual[channel] - value) <= tolerance),
    `${actual} is not ${expected}`,
  );
}

export class Console {
  /** @type {string[]} Script errors, breaches of the policy, alerts and requests to other places. */
  faults = [];
  /** @type {string[]} */
  urls = [];

  /**
   * @param {Page} page
   * @param {Daemon} daemon
   * @param {string} address
   */
  constructor(page, daemon, address) {
    this.page = page;
    this.daemon = daemon;
    page.on("pageerror", (error) => this.faults.push(String(error.stack)));
    page.on("console", (message) => {
      if (message.type() === "error" && !message.text().startsWith("Failed to load resource")) {
        this.faults.push(message.text());
      }
    });
    page.on("dialog", (dialog) => {
      if (dialog.type() === "alert") this.faults.push(`alert: ${dialog.message()}`);
      dialog.accept();
    });
    page.on("request", (request) => {
      this.urls.push(request.url());
      if (!request.url().startsWith(address) && !request.url().startsWith("data:")) this.faults.push(request.url());
    });
  }

  /** @param {string | RegExp} name */
  button = (name) => this.page.getByRole("button", { name, exact: true });
  /** @param {string} name */
  shape = (name) => this.page.getByRole("checkbox", { name });
  /** @param {string} title */
  mode = (title) => this.page.getByRole("radio", { name: new RegExp(`^${title} `) });
  /** @param {string} text */
  job = (text) => this.page.locator(".job").filter({ hasText: text });

  /**
   * Waits until `text` can be seen.
   * @param {string | RegExp} text
   * @param {Page | Locator} within
   */
  sees = (text, within = this.page.locator("body > :not(#announcer)")) =>
    within.getByText(text).filter({ visible: true }).first().waitFor();

  /** @param {Parameters<Locator["setInputFiles"]>[0]} file */
  async upload(file) {
    const chooser = this.page.waitForEvent("filechooser");
    await this.button("Upload a file").click();
    await (await chooser).setFiles(file);
  }

  /** @param {...string} path */
  async pick(...path) {
    await this.button("Pick from the server").click();
    for (const name of path) await this.page.locator("#picker-entries").getByText(name, { exact: true }).click();
  }

  /**
   * Leaves one small shape chosen, which converts quickly.
   * @param {string} size
   */
  async chooseOnly(size) {
    await this.shape("vertical-1080p").uncheck();
    await this.addShape(size);
  }

  /** @param {string} text */
  async addShape(text) {
    await this.page.getByLabel("Another shape").fill(text);
    await this.button("Add").click();
  }

  /** Waits until all six previews show what is wanted. */
  previews = () =>
    eventually(async () => {
      const ready = await this.page.$$eval("canvas", (all) =>
        all.map((canvas) => canvas.ariaBusy === "false" && canvas.width > 1),
      );
      assert.deepEqual(ready, Array(6).fill(true));
    });

  /**
   * @param {string} mode
   * @param {number} x from 0 to 1
   * @param {number} y
   */
  pixel = (mode, x, y) =>
    this.page
      .locator(`canvas[data-mode=${mode}]`)
      .evaluate(
        (/** @type {HTMLCanvasElement} */ canvas, [x, y]) => [
          ...(canvas.getContext("2d")?.getImageData(x * canvas.width, y * canvas.height, 1, 1).data ?? []),
        ],
        [x, y],
      );

  /** The job document on screen. */
  json = async () => JSON.parse((await this.page.locator("#json").textContent()) || "null");

  /** Waits until the player has played to the end, and returns the video's size. */
  async played() {
    const video = this.page.locator("video");
    await eventually(async () => assert.ok(await video.evaluate((/** @type {HTMLVideoElement} */ v) => v.ended)));
    return video.evaluate((/** @type {HTMLVideoElement} */ v) => [v.videoWidth, v.videoHeight]);
  }

  /**
   * Checks what is on screen for accessibility and for overflow: light on a desktop, and dark on a phone. With
   * CONSOLE_SCREENSHOTS it saves all four combinations in that folder.
   * @param {string} state
   */
  async inspect(state) {
    const { page } = this;
    await page.evaluate(`window.axe ?? (() => { ${axe.source} })(); null`);
    for (const [device, size] of Object.entries({ phone: PHONE, desktop: DESKTOP })) {
      for (const colorScheme of /** @type {const} */ (["dark", "light"])) {
        const checked = (device === "phone") === (colorScheme === "dark");
        if (!checked && !SCREENSHOTS) continue;
        const name = `${state}-${device}-${colorScheme}`;
        await page.setViewportSize(size);
        await page.emulateMedia({ colorScheme });
        if (SCREENSHOTS) {
          mkdirSync(SCREENSHOTS, { recursive: true });
          await page.evaluate(() => scrollTo(0, 0));
          const fullPage = (await page.locator("dialog[open]").count()) === 0;
          await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), fullPage });
        }
        if (!checked) continue;
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), size.width, `${name} overflows`);
        /** @type {axe.Result[]} */
        const found = await page.evaluate(
          `axe.run({preload: false, resultTypes: ["violations"]}).then((results) => results.violations)`,
        );
        assert.deepEqual(
          found.flatMap(({ id, nodes }) => nodes.map((node) => `${name}: ${id}: ${node.html}`)),
          [],
        );
      }
    }
  }
}

/**
 * A test that is given a fresh daemon and its console. It fails on any of the console's `faults`.
 * @param {string} name
 * @param {object} options
 * @param {string[]} [options.flags]
 * @param {string} [options.token]
 * @param {object} [options.config]
 * @param {(daemon: Daemon, test: TestContext) => string | Promise<string>} [options.address] where the browser goes
 * @param {(ui: Console, test: TestContext) => Promise<void>} body
 */
export function it(name, options, body) {
  nodeTest(name, async (test) => {
    const daemon = new Daemon(options);
    const context = await browser.newContext({ viewport: DESKTOP, reducedMotion: "reduce" });
    try {
      await daemon.start();
      context.setDefaultTimeout(PATIENCE_MS);
      const address = (await options.address?.(daemon, test)) ?? daemon.url;
      const ui = new Console(await context.newPage(), daemon, address);
      await ui.page.goto(address);
      await body(ui, test).finally(() => assert.deepEqual(ui.faults, []));
    } finally {
      await context.close();
      await daemon.remove();
    }
  });
}
