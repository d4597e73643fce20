// The list of jobs, with jobs that come from elsewhere.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { describe } from "node:test";

import { makeClip, serve } from "./harness/clips.js";
import { eventually, it, useBrowser } from "./harness/console.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const LOOPBACK = ["--allow-host", "127.0.0.1"];

describe("The job list", () => {
  useBrowser();

  it(
    "shows progress, labels and failures as text, and cancels",
    { flags: [...LOOPBACK, "--workers", "1"] },
    async (ui, test) => {
      const { daemon } = ui;
      writeFileSync(daemon.media(`${MARKUP}.mp4`), "not a video");
      await daemon.run({
        input: { url: `${MARKUP}.mp4` },
        outputs: [{ url: "a.mp4" }],
        labels: { [MARKUP]: "<b>1</b>" },
      });
      await ui.sees("This file is not a video, or it is damaged", ui.job(MARKUP));
      await ui.sees(`${MARKUP}: <b>1</b>`, ui.job(MARKUP));

      // Half of a clip arrives, and the rest never does.
      const frame = Buffer.concat([Buffer.from("FRAME\n"), Buffer.alloc((320 * 180 * 3) / 2, 128)]);
      const clip = Buffer.concat([
        Buffer.from("YUV4MPEG2 W320 H180 F25:1 Ip A1:1 C420jpeg\n"),
        ...Array(400).fill(frame),
      ]);
      /** @type {() => void} */
      let trickle = () => {};
      const host = await serve(test, (_, response) => {
        let sent = clip.length / 2;
        response.writeHead(200, { "Content-Length": clip.length }).write(clip.subarray(0, sent));
        trickle = () => response.write(clip.subarray(sent, (sent += 20_000)));
      });
      const timer = setInterval(() => trickle(), 250).unref();
      test.after(() => clearInterval(timer));
      await daemon.submit({ input: { url: `${host}/half.y4m` }, outputs: [{ url: "half.mp4" }] });
      makeClip(daemon.media("next.mp4"));
      await daemon.submit({ input: { url: "next.mp4" }, outputs: [{ url: "after.mov", video: { codec: "prores" } }] });
      const half = ui.job("half.y4m");
      await ui.sees(/^[4-9]\d%/, half);
      assert.ok(
        (await half.getByRole("progressbar").evaluate((/** @type {HTMLProgressElement} */ bar) => bar.value)) >= 0.4,
      );
      await ui.sees("Queued", ui.job("next.mp4"));
      await ui.inspect("running");

      await half.getByRole("button", { name: "Cancel" }).click();
      await ui.sees("Canceled", half);
      assert.ok(!existsSync(daemon.media("half.mp4")));
      await ui.button("Play after.mov").click();
      await ui.sees("This browser cannot play the file");
      await ui.inspect("unplayable");
      await ui.button("Close").click();
      rmSync(daemon.media("after.mov"));
      await ui.button("Download after.mov").click();
      await ui.sees("The file is not there any more");
      assert.equal(await ui.page.locator(".job img, .job b").count(), 0);
    },
  );

  it("keeps a live job on top, with its signal, however many jobs follow", { flags: LOOPBACK }, async (ui, test) => {
    const { daemon } = ui;
    /** @type {import("node:child_process").ChildProcess | undefined} */
    let camera;
    let on = false;
    const host = await serve(test, (_, response) => {
      if (!on) return void response.writeHead(503).end();
      camera?.kill("SIGKILL");
      const flags = "-v error -re -f lavfi -i testsrc2=160x90:15 -c:v libx264 -tune zerolatency -g 15 -f mpegts -";
      camera = spawn("ffmpeg", flags.split(" "), { stdio: ["ignore", "pipe", "ignore"] });
      camera.stdout?.pipe(response);
    });
    test.after(() => camera?.kill("SIGKILL"));
    await daemon.submit({ input: { url: `${host}/camera`, live: true }, outputs: [{ url: "door.mp4" }] });
    writeFileSync(daemon.media("a.y4m"), `YUV4MPEG2 W2 H2 F25:1 C420jpeg\nFRAME\n${"a".repeat(6)}`);
    for (let number = 0; number < 21; number++) {
      await daemon.submit({ input: { url: "a.y4m" }, outputs: [{ url: `${number}.y4m` }] });
    }
    await ui.page.reload();
    const live = ui.page.locator(".job").first();
    await ui.sees("waiting for signal", live);
    assert.equal(await ui.page.locator(".job").count(), 21);

    on = true;
    await ui.sees("signal present", live);
    await ui.sees("160×90", live);
    on = false;
    camera?.kill("SIGKILL");
    await ui.sees("signal lost", live);
    await ui.sees("503", live.getByRole("list", { name: "Warnings" }));
    await ui.inspect("signal-lost");

    await live.getByRole("button", { name: "Stop" }).click();
    await ui.sees("Stopped", live);
    for (let poll = 0; poll < 2; poll++) await ui.page.waitForResponse(/state=running/);
    await live.getByRole("button", { name: "Download door.mp4" }).waitFor();
    await ui.button("Show older jobs").click();
    await eventually(async () => assert.equal(await ui.page.locator(".job").count(), 22));
  });

  it("follows short pages, and shows a damaged job and one that waits", { flags: ["--workers", "0"] }, async (ui) => {
    const { daemon } = ui;
    const ids = [];
    for (const name of ["first", "second", "third"]) {
      writeFileSync(daemon.media(`${name}.y4m`), `YUV4MPEG2 W2 H2 F25:1 C420jpeg\nFRAME\n${"a".repeat(6)}`);
      ids.push((await daemon.submit({ input: { url: `${name}.y4m` }, outputs: [{ url: `${name}.mp4` }] })).id);
    }
    const [damaged, writing, waiting] = ids;
    const error = { code: "job_damaged", title: "The stored job is damaged", detail: "Delete it." };
    const changes = {
      [damaged]: { spec: null, state: "failed", error },
      [writing]: { waiting_for: "upload" },
      [waiting]: { waiting_for: writing },
    };
    // The daemon's own answers are cut to one job a page, and given the states that it takes a fault to reach.
    await ui.page.route(/v1\/jobs\?/, async (route) => {
      const query = new URL(route.request().url()).searchParams;
      query.set("limit", "1");
      const page = await daemon.call(`/v1/jobs?${query}`);
      for (const job of page.jobs) Object.assign(job, changes[job.id]);
      await route.fulfill({ json: page });
    });
    await ui.page.reload();
    await ui.sees("The stored job is damaged", ui.job(`Job ${damaged}`));
    await ui.sees(`Waiting for job ${writing}`, ui.job("third.y4m"));
    await ui.sees("Waiting for an upload", ui.job("second.y4m"));
    assert.equal(await ui.page.locator(".job").count(), 3);
    await ui.page.unrouteAll({ behavior: "wait" });
  });
});
