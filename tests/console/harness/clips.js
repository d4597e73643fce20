// Clips whose pixels tell where and when they are from, and a web server that feeds jobs at the test's pace.

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";

/** @typedef {[number, number, number]} Colour */

/** @type {Record<"red" | "green" | "blue" | "black", Colour>} */
export const COLOURS = { red: [255, 0, 0], green: [0, 255, 0], blue: [0, 0, 255], black: [0, 0, 0] };

/** 320x180 for two seconds: red, green and blue stripes, from the left. The green one is 120 wide. */
export const STRIPES =
  "color=lime:320x180:25:2,drawbox=0:0:100:180:red:fill,drawbox=220:0:100:180:blue:fill," +
  "setparams=colorspace=smpte170m:color_primaries=bt709:color_trc=bt709";

/** 50 frames; frame N is a grey of 5 N out of 255. */
export const RAMP = "color=black:320x180:25:2,format=gbrp,geq=r=5*N:g=5*N:b=5*N";

/**
 * @param {string} path
 * @param {string} graph
 */
export function makeClip(path, graph = STRIPES) {
  const encode = ["-pix_fmt", "yuv420p", "-preset", "ultrafast", "-qp", "4", "-f", "mp4"];
  execFileSync("ffmpeg", ["-v", "error", "-f", "lavfi", "-i", graph, ...encode, `file:${path}`]);
  return path;
}

/**
 * A file's size and first frame, as FFmpeg decodes it.
 * @param {string} path
 */
export function firstFrame(path) {
  const ppm = execFileSync(
    "ffmpeg",
    ["-v", "error", "-i", `file:${path}`, "-frames:v", "1", "-c:v", "ppm", "-f", "image2pipe", "-"],
    { maxBuffer: Infinity },
  );
  const [width, height] = ppm.toString("latin1", 0, 20).split(/\s/).slice(1, 3).map(Number);
  const pixels = ppm.subarray(-3 * width * height);
  /** @type {(x: number, y: number) => number[]} From 0 to 1. */
  const at = (x, y) => [
    ...pixels.subarray(3 * (Math.floor(y * height) * width + Math.floor(x * width))).subarray(0, 3),
  ];
  return { width, height, at };
}

/**
 * Serves on loopback until the test ends, and returns its URL.
 * @param {import("node:test").TestContext} test
 * @param {import("node:http").RequestListener} answer
 */
export async function serve(test, answer) {
  const server = createServer(answer).listen(0, "127.0.0.1");
  await once(server, "listening");
  test.after(() => {
    server.close();
    server.closeAllConnections();
  });
  return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
}
