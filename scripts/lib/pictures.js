// node pictures.js CLIP FOLDER: writes modes.webp and console.webp. scripts/pictures runs it.

import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";

import { launchChromium } from "../../tests/console/harness/browser.js";
import { Console } from "../../tests/console/harness/console.js";
import { Daemon } from "../../tests/console/harness/daemon.js";

const [clip, folder] = process.argv.slice(2);

/** The source is shrunk as much as the target, so that `none` shows what it would in 1080x1920. */
const SOURCE = { width: 640, height: 360 };
const TARGET = { width: 360, height: 640 };
const MODES = {
  letterbox: { scaling: "letterbox" },
  blur: { scaling: "letterbox", background: "blur" },
  fill: { scaling: "fill", focus: { x: 0.44, y: 0.5 } },
  stretch: { scaling: "stretch" },
  none: { scaling: "none" },
};

/** @param {...string} words */
const ffmpeg = (...words) => execFileSync("ffmpeg", ["-v", "error", "-y", ...words]);

/**
 * One job makes the five. FFmpeg only sets their first frames in a row, and names them.
 * @param {Daemon} daemon
 */
async function drawModes(daemon) {
  const video = { crf: 10 };
  const modes = Object.entries(MODES);
  const outputs = modes.map(([name, keys]) => ({ url: `modes/${name}.mp4`, ...TARGET, ...keys, video }));
  for (const job of [
    { input: { url: "dog.mp4" }, outputs: [{ url: "modes/source.mp4", ...SOURCE, video }] },
    { input: { url: "modes/source.mp4" }, outputs },
  ]) {
    const { id, error } = await daemon.run(job);
    if (error) throw new Error(error.detail);
    await fetch(`${daemon.url}/v1/jobs/${id}`, { method: "DELETE" });
  }
  const tiles = modes.map(
    ([name], index) =>
      `[${index}]format=rgb24,pad=iw+20:ih+80:10:20:white,` +
      `drawtext=font=Inter:text=${name}:fontsize=30:fontcolor=0x191c24:x=(w-tw)/2:y=h-20-ascent[t${index}];`,
  );
  const row = `${modes.map((_, index) => `[t${index}]`).join("")}hstack=${modes.length},pad=iw+20:ih:10:0:white,format=bgra`;
  const inputs = outputs.flatMap(({ url }) => ["-i", daemon.media(url)]);
  ffmpeg(
    ...inputs,
    "-filter_complex",
    tiles.join("") + row,
    "-frames:v",
    "1",
    "-quality",
    "80",
    join(folder, "modes.webp"),
  );
}

/** @param {Daemon} daemon */
async function drawConsole(daemon) {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({
      viewport: { width: 1280, height: 1100 },
      deviceScaleFactor: 1.25,
      locale: "en-GB",
      reducedMotion: "reduce",
    });
    const ui = new Console(page, daemon, daemon.url);
    await page.goto(daemon.url);
    await ui.pick("dog.mp4");
    await ui.shape("square-1080p").check();
    await ui.previews();
    await page.getByRole("slider", { name: "Focus" }).focus();
    for (let step = 0; step < 6; step++) await page.keyboard.press("ArrowLeft");
    await page.getByRole("radio", { name: "vertical-1080p" }).check();
    await ui.mode("Blur").check();
    await ui.button(/^Convert/).click();
    await ui.sees("Done");
    await ui.previews();
    await page.mouse.move(0, 0);
    await page.evaluate(() => scrollTo(0, 0));

    const box = await page.locator("#framing-step").boundingBox();
    const area = { x: 0, y: 0, width: 1280, height: Math.ceil((box?.y ?? 0) + (box?.height ?? 0)) + 13 };
    const path = join(daemon.folder, "console.png");
    await page.screenshot({ path, fullPage: true, clip: area });
    ffmpeg("-i", path, "-pix_fmt", "bgra", "-quality", "82", join(folder, "console.webp"));
  } finally {
    await browser.close();
  }
}

const daemon = new Daemon();
try {
  mkdirSync(folder, { recursive: true });
  copyFileSync(clip, daemon.media("dog.mp4"));
  await daemon.start();
  await drawModes(daemon);
  await drawConsole(daemon);
} finally {
  await daemon.remove();
}
