// From a clip to its results.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe } from "node:test";

import { PLAIN_HOST } from "./harness/browser.js";
import { COLOURS, firstFrame, makeClip, serve } from "./harness/clips.js";
import { assertColour, eventually, it, useBrowser } from "./harness/console.js";

/** @import {Console} from "./harness/console.js" */

const MARKUP = "<img src=x onerror=alert(1)>";
const TOKEN = "open-sesame";

/**
 * Runs the curl line, as selected on screen, in a real shell, and returns the job that it made.
 * @param {Console} ui
 */
async function runCurlLine(ui) {
  const line = await ui.page.locator("#curl").evaluate((shown) => {
    getSelection()?.selectAllChildren(shown);
    return String(getSelection());
  });
  const toLoopback = `curl() { command curl -sS --noproxy '*' --connect-to ::127.0.0.1: "$@"; }`;
  const env = { PATH: process.env.PATH, STRETCHD_TOKEN: ui.daemon.token };
  return JSON.parse(execFileSync("sh", ["-c", `${toLoopback}\n${line}`], { env, cwd: ui.daemon.folder }).toString());
}

/**
 * @param {Console} ui
 * @param {string} path
 */
async function assertDownloads(ui, path) {
  const started = ui.page.waitForEvent("download");
  await ui.button(`Download ${path}`).click();
  const download = await started;
  assert.ok(readFileSync(await download.path()).equals(readFileSync(ui.daemon.media(path))));
  return download;
}

describe("The console", () => {
  useBrowser();

  it("uploads, previews, converts, plays and downloads a clip whose name is markup", {}, async (ui) => {
    await ui.sees("No jobs yet");
    await ui.inspect("empty");
    await ui.upload(makeClip(join(ui.daemon.folder, `${MARKUP}.mp4`)));
    await ui.sees(`uploads/${MARKUP}.mp4`);
    await ui.sees(/320×180.*2\ss.*25\sfps.*H\.264/);
    await ui.previews();

    await ui.chooseOnly("180x320");
    await ui.previews();
    await ui.mode("Blur").check();
    await ui.addShape("1:1");
    await ui.previews();
    await ui.mode("Fill").check();
    const [tall, square] = [`out/${MARKUP}-180x320.mp4`, `out/${MARKUP}-1x1.mp4`];
    await eventually(async () =>
      assert.deepEqual(await ui.json(), {
        input: { url: `uploads/${MARKUP}.mp4` },
        outputs: [
          { url: tall, width: 180, height: 320, scaling: "letterbox", background: "blur" },
          { url: square, aspect: "1:1", scaling: "fill" },
        ],
      }),
    );
    await ui.button(/^Convert to 2\sshapes/).dblclick();
    await ui.sees("Done", ui.job(MARKUP));
    assert.equal((await ui.daemon.jobs()).length, 1);
    await ui.previews();
    await ui.inspect("done");

    const frame = firstFrame(ui.daemon.media(square));
    assert.deepEqual([frame.width, frame.height], [180, 180]);
    assertColour(frame.at(0.25, 0.05), COLOURS.green);
    await ui.button(`Play ${tall}`).click();
    assert.deepEqual(await ui.played(), [180, 320]);
    await ui.inspect("player");
    await ui.page.keyboard.press("Escape");
    assert.match((await assertDownloads(ui, square)).suggestedFilename(), /onerror=alert\(1\).-1x1\.mp4$/);

    await ui.pick("uploads");
    await ui.sees(`${MARKUP}.mp4`, ui.page.locator("#picker"));
    await ui.inspect("picker");
    assert.equal(await ui.page.locator("img:not(h1 img)").count(), 0);
  });

  it(
    "asks for the token, keeps it out of URLs and off the screen, and plays without TLS",
    { token: TOKEN, address: (daemon) => daemon.url.replace("127.0.0.1", PLAIN_HOST) },
    async (ui) => {
      const { page, daemon } = ui;
      assert.equal(await page.evaluate(() => isSecureContext), false);
      const enter = async (/** @type {string} */ token) => {
        await page.getByLabel("Token").fill(token);
        await page.keyboard.press("Enter");
      };
      await enter("wrong ☃");
      await ui.sees("did not accept that token");
      await ui.inspect("token");
      await enter(` ${TOKEN} `);
      await ui.sees("No jobs yet");
      await page.reload();

      await ui.upload(makeClip(join(daemon.folder, "a.mp4")));
      await ui.previews();
      await ui.chooseOnly("64x64");
      await ui.sees("out/a-64x64.mp4");
      await ui.button("Copy curl line").click();
      await ui.sees("Copied");
      assert.equal((await runCurlLine(ui)).spec.input.url, "uploads/a.mp4");

      const fetched = page.waitForResponse((response) => response.request().resourceType() === "media");
      await ui.button("Play out/a-64x64.mp4").click();
      assert.equal((await fetched).status(), 206, "the browser fetches the file itself, by ranges");
      assert.deepEqual(await ui.played(), [64, 64]);
      await page.keyboard.press("Escape");
      ui.urls.push((await assertDownloads(ui, "out/a-64x64.mp4")).url());
      assert.doesNotMatch(ui.urls.join() + (await page.content()), /sesame/);

      await daemon.stop();
      await ui.sees("The daemon cannot be reached");
      await ui.inspect("offline");
      daemon.token = "another";
      await daemon.start();
      await enter("another");
      await ui.sees("uploads/a.mp4");
      await page.locator("#offline").waitFor({ state: "hidden" });

      await ui.button("Forget token").click();
      await ui.sees("This daemon needs its token");
    },
  );

  it(
    "writes a curl line that a shell reads right, whatever the file is called",
    { flags: ["--workers", "0"] },
    async (ui) => {
      const clip = readFileSync(makeClip(join(ui.daemon.folder, "clip.mp4")));
      const names = [
        `it's "$(touch x)" \`id\` \\n !! 100%25 #?&+.mp4`,
        "two  spaces\u00a0line\nbreak\ttab\u202e\u007f.MP4",
        "concat:片🎬",
        `${"é".repeat(125)}.mp4`,
      ];
      for (const name of names) {
        writeFileSync(ui.daemon.media(name), clip);
        await ui.button("Pick from the server").click();
        await ui.page.locator("#picker-entries button", { hasText: name.slice(0, 3) }).click();
        await eventually(async () => assert.equal((await ui.json()).input.url.replace("./", ""), name));
        const shown = await ui.json();
        const job = await runCurlLine(ui);
        assert.deepEqual([job.spec?.input, job.spec?.outputs[0].url], [shown.input, shown.outputs[0].url], job.detail);
      }
      await ui.sees(names[3], ui.page.locator("#jobs"));
      await ui.previews();
      await ui.inspect("long-names");
    },
  );

  it("replaces no file, and gives no two jobs one name", { flags: ["--workers", "0"] }, async (ui) => {
    const { page, daemon } = ui;
    for (const folder of ["uploads", "out"]) mkdirSync(daemon.media(folder));
    const theirs = ["uploads/a.mp4", "out/a-3-vertical-1080p.mp4"];
    for (const path of theirs) writeFileSync(daemon.media(path), "theirs");
    const takeFirst = (/** @type {string} */ path) => {
      theirs.push(path);
      writeFileSync(daemon.media(path), "theirs");
    };
    await page.route("**/uploads/a-2.mp4", (route) => {
      if (route.request().method() === "PUT") takeFirst("uploads/a-2.mp4");
      route.continue();
    });
    await ui.upload(makeClip(join(daemon.folder, "a.mp4")));
    await ui.sees("uploads/a-3.mp4");
    await ui.sees("out/a-3-vertical-1080p-2.mp4");
    takeFirst("out/a-3-vertical-1080p-2.mp4");
    await ui.button("Convert").click();
    await ui.sees("was left as it is");
    for (const next of [4, 5]) {
      await ui.button("Convert").click();
      await ui.sees(`out/a-3-vertical-1080p-${next}.mp4`, page.locator("#planned"));
    }
    assert.deepEqual(
      (await daemon.jobs()).map((job) => job.spec?.outputs[0].url),
      ["out/a-3-vertical-1080p-4.mp4", "out/a-3-vertical-1080p-3.mp4"],
    );
    for (const path of theirs) assert.equal(readFileSync(daemon.media(path), "utf8"), "theirs");
  });

  it("sends a job once, even if its answer is lost", { flags: ["--workers", "0"] }, async (ui) => {
    makeClip(ui.daemon.media("a.mp4"));
    await ui.pick("a.mp4");
    await ui.page.route("**/v1/jobs", (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await ui.button("Convert").click();
    await ui.sees("The daemon cannot be reached");
    await ui.button("Convert").click();
    await ui.sees("out/a-vertical-1080p-2.mp4");
    assert.equal((await ui.daemon.jobs()).length, 1);
  });

  it(
    "takes a drop, shows an upload's progress, cancels it, and says what is wrong with a file",
    { flags: ["--max-upload", "2000000"] },
    async (ui) => {
      const { page } = ui;
      /** @type {(name: string, size: number) => Promise<void>} */
      const drop = async (name, size) => {
        const dataTransfer = await page.evaluateHandle(
          ({ name, size }) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File(["x".repeat(size)], name));
            return transfer;
          },
          { name, size },
        );
        await page.dispatchEvent("h1", "drop", { dataTransfer });
      };
      await ui.sees("No jobs yet");
      const devtools = await page.context().newCDPSession(page);
      const limitUploads = (/** @type {number} */ uploadThroughput) =>
        devtools.send("Network.emulateNetworkConditions", {
          offline: false,
          latency: 0,
          downloadThroughput: -1,
          uploadThroughput,
        });
      await devtools.send("Network.enable");
      await limitUploads(10_000);
      await drop("holiday.mov", 1_900_000);
      await ui.sees(/Uploading: [\d.]+\skB of 1\.9\sMB/);
      await ui.inspect("uploading");
      await ui.button("Cancel upload").click();
      await ui.sees("Drop a video here");
      await limitUploads(-1);

      await drop("huge.mov", 2_000_001);
      await ui.sees("This file is too large");
      await drop("empty.mov", 0);
      await ui.sees("This file is empty");
      await drop("notes.mp4", 5000);
      await ui.sees("This file is not a video");
      await ui.inspect("bad-clip");
      assert.deepEqual(readdirSync(ui.daemon.media("uploads")), ["notes.mp4"]);
    },
  );

  it("can be used from start to finish by keyboard", {}, async (ui) => {
    const { page } = ui;
    /** @param {import("playwright-core").Locator} target */
    const tabTo = async (target) => {
      await target.waitFor();
      for (let presses = 0; !(await target.evaluate((it) => it === document.activeElement)); presses++) {
        assert.ok(presses < 40, `Tab never reaches ${target}`);
        await page.keyboard.press("Tab");
      }
    };
    /** @type {(target: import("playwright-core").Locator, ...keys: string[]) => Promise<void>} */
    const use = async (target, ...keys) => {
      await tabTo(target);
      for (const key of keys) await page.keyboard.press(key);
    };
    makeClip(ui.daemon.media("a.mp4"));
    await use(ui.button("Pick from the server"), "Enter");
    await use(ui.button(/^a\.mp4/), "Enter");
    await use(ui.shape("vertical-1080p"), "Space");
    await use(page.getByLabel("Another shape"), ..."9x16", "Enter");
    await use(ui.mode("Letterbox"), "ArrowRight");
    assert.ok(await ui.mode("Blur").isChecked());
    await use(page.getByRole("slider", { name: "Time" }), "End");
    await ui.sees("0:01.96 / 0:02.00");
    await use(page.getByRole("slider", { name: "Focus" }), "Shift+ArrowLeft", "ArrowDown");
    await use(ui.button("Convert"), "Enter");
    await use(ui.button("Play out/a-9x16.mp4"), "Enter");
    assert.deepEqual(await ui.played(), [180, 320]);
    const [{ spec }] = await ui.daemon.jobs();
    assert.deepEqual([spec?.outputs[0].scaling, spec?.outputs[0].focus], ["fill", { x: 0.4, y: 0.51 }]);
    await page.keyboard.press("Escape");
    await use(ui.button("Remove from list"), "Enter");
    await ui.sees("No jobs yet");
  });

  it(
    "works below a proxy's own path",
    {
      token: "sesame",
      address: async (daemon, test) => {
        const proxy = await serve(test, (incoming, outgoing) => {
          const { method, headers, url = "" } = incoming;
          const onward = request(daemon.url + url.slice("/video".length), { method, headers }, (answer) =>
            answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
          );
          incoming.pipe(onward).on("error", () => outgoing.destroy());
        });
        return `${proxy}/video/`;
      },
    },
    async (ui) => {
      await ui.page.getByLabel("Token").fill("sesame");
      await ui.button("Continue").click();
      await ui.upload(makeClip(join(ui.daemon.folder, "a.mp4")));
      await ui.previews();
      await ui.chooseOnly("64x64");
      await ui.sees(`curl ${ui.page.url()}v1/jobs `);
      await ui.button("Convert").click();
      await assertDownloads(ui, "out/a-64x64.mp4");
    },
  );

  it("lets neither markup nor inline script run, even if its own code slipped", {}, async (ui) => {
    await ui.sees("No jobs yet");
    const outcome = await ui.page.evaluate(async () => {
      const attempts = [
        () => document.body.append(document.createRange().createContextualFragment("<b>markup</b>")),
        () => document.body.setAttribute("style", "color: red"),
        () => fetch("data:,outside"),
      ];
      for (const attempt of attempts)
        await Promise.resolve()
          .then(/** @type {() => unknown} */ (attempt))
          .catch(() => {});
      const policy = (await fetch(".")).headers.get("Content-Security-Policy");
      return { policy, bold: document.querySelector("b"), style: document.body.style.color };
    });
    assert.deepEqual([outcome.bold, outcome.style], [null, ""]);
    assert.match(outcome.policy ?? "", /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    assert.doesNotMatch(outcome.policy ?? "", /unsafe|\*|data:|blob:|http/);
    await eventually(() => assert.match(ui.faults.join(), /TrustedHTML.*style-src.*connect-src/s));
    ui.faults.length = 0;
  });
});
