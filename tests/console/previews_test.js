// What the previews show.

import assert from "node:assert/strict";
import { describe } from "node:test";

import { COLOURS, firstFrame, makeClip, RAMP, STRIPES } from "./harness/clips.js";
import { assertColour, eventually, it, useBrowser } from "./harness/console.js";

/** @import {Console} from "./harness/console.js" */

const { red, green, blue, black } = COLOURS;
const MODES = ["letterbox", "blur", "fill", "stretch", "none"];

/**
 * Keeps back the answers to previews whose URL has `text`, until the returned function lets them go, newest first.
 * @param {Console} ui
 * @param {string} text
 */
async function holdPreviews({ page }, text) {
  /** @type {(() => Promise<void>)[]} */
  const held = [];
  let holding = true;
  await page.route("**/v1/preview?*", async (route) => {
    if (!holding || !route.request().url().includes(text)) return route.continue();
    const response = await route.fetch();
    if (holding) held.unshift(() => route.fulfill({ response }));
    else await route.fulfill({ response });
  });
  return {
    begun: () => eventually(() => assert.ok(held.length > 0)),
    async release() {
      holding = false;
      for (const answer of held) await answer();
    },
  };
}

describe("The previews", () => {
  useBrowser();

  it("show each mode, follow the dragged focus, and agree with the job", {}, async (ui) => {
    const { page } = ui;
    makeClip(ui.daemon.media("a.mp4"));
    await ui.pick("a.mp4");
    await ui.chooseOnly("360x640");
    await ui.sees("360×640");
    await ui.previews();
    await ui.inspect("previews");
    /** @type {[string, number, number, number[]][]} */
    const expected = [
      ["letterbox", 0.5, 0.1, black],
      ["letterbox", 0.1, 0.5, red],
      ["letterbox", 0.9, 0.5, blue],
      ["blur", 0.1, 0.5, red],
      ["fill", 0.05, 0.1, green],
      ["fill", 0.95, 0.9, green],
      ["stretch", 0.1, 0.05, red],
      ["stretch", 0.9, 0.95, blue],
      ["none", 0.1, 0.05, red],
      ["none", 0.95, 0.05, black],
      ["none", 0.5, 0.5, black],
    ];
    for (const [mode, x, y, colour] of expected) assertColour(await ui.pixel(mode, x, y), colour);
    assert.ok((await ui.pixel("blur", 0.5, 0.1))[1] > 100, "the blurred bar is mostly green");

    const pad = page.locator("#focus-pad");
    await pad.scrollIntoViewIfNeeded();
    const box = await pad.boundingBox();
    assert.ok(box);
    await page.mouse.move(box.x + box.width / 2, box.y + box.height / 2);
    await page.mouse.down();
    await page.mouse.move(box.x + box.width + 50, box.y + box.height / 2, { steps: 5 });
    await page.mouse.up();
    await ui.previews();
    assertColour(await ui.pixel("fill", 0.2, 0.5), blue);
    const window = await page.locator("#focus-window").boundingBox();
    assert.ok(window && Math.abs(window.x + window.width - (box.x + box.width)) < 1, "the window is at the right edge");
    assert.ok(Math.abs(window.width / window.height - 9 / 16) < 0.02, "and has the target's shape");

    await ui.button("Convert").click();
    await ui.sees("Done");
    assertColour(firstFrame(ui.daemon.media("out/a-360x640.mp4")).at(0.2, 0.5), blue);
  });

  it("end on the frame and clip last asked for, in whatever order answers come", {}, async (ui) => {
    makeClip(ui.daemon.media("ramp.mp4"), RAMP);
    makeClip(ui.daemon.media("stripes.mp4"));
    await ui.pick("ramp.mp4");
    await ui.previews();
    const time = ui.page.getByRole("slider", { name: "Time" });

    const early = await holdPreviews(ui, "at=0.4");
    ui.urls.length = 0;
    await time.fill("10");
    await early.begun();
    for (let frame = 25; frame <= 40; frame++) await time.fill(String(frame));
    await early.release();
    await ui.previews();
    for (const mode of MODES) assertColour(await ui.pixel(mode, 0.1, mode === "none" ? 0.03 : 0.5), [200, 200, 200], 2);
    assert.ok(ui.urls.filter((url) => url.includes("/preview")).length <= 12, "frames scrubbed past are not fetched");

    await time.fill("49");
    await ui.previews();
    assertColour(await ui.pixel("fill", 0.5, 0.5), [245, 245, 245], 2);

    const former = await holdPreviews(ui, "at=0.8");
    await time.fill("20");
    await former.begun();
    await ui.pick("stripes.mp4");
    await ui.previews();
    await former.release();
    for (const mode of MODES.slice(0, 4)) assertColour(await ui.pixel(mode, 0.5, 0.5), green);
  });

  it("follow the options, and can be tried again after a fault", {}, async (ui) => {
    const { page } = ui;
    makeClip(ui.daemon.media("a.mp4"), `${STRIPES},pad=320:240:0:30`);
    await ui.pick("a.mp4");
    await ui.chooseOnly("640x640");
    await ui.sees("640×640");
    await ui.previews();
    assertColour(await ui.pixel("stretch", 0.5, 0.05), black);
    await page.getByLabel("Crop black bars").check();
    await ui.previews();
    assertColour(await ui.pixel("stretch", 0.5, 0.05), green);

    await page.route("**/v1/preview?*", (route) => route.abort());
    await page.getByLabel("Never enlarge").check();
    await page.getByLabel("Colour of the bars").fill("#ff00ff");
    await ui.sees("The daemon cannot be reached");
    await page.unrouteAll();
    await ui.button("Try again").click();
    await ui.previews();
    assertColour(await ui.pixel("letterbox", 0.1, 0.5), [255, 0, 255]);

    await ui.addShape("641x361");
    await ui.sees("unsupported_size", page.getByRole("region", { name: "Shapes" }));
    await ui.inspect("bad-shape");
    await ui.shape("641x361").uncheck();
    await page.getByLabel("Save in folder").fill("../elsewhere");
    await ui.sees("outside the daemon's media folder", page.getByRole("region", { name: "Convert" }));
  });

  it(
    "start from an operator's preset, but never let it overwrite",
    {
      config: {
        presets: {
          teaser: { aspect: "2:1", background: "blur", overwrite: true, upscale: false, video: { codec: "vp9" } },
        },
      },
    },
    async (ui) => {
      makeClip(ui.daemon.media("a.mp4"));
      await ui.pick("a.mp4");
      await ui.shape("vertical-1080p").uncheck();
      await ui.shape("teaser").check();
      await ui.sees("out/a-teaser.webm");
      assert.ok(await ui.mode("Blur").isChecked());
      const neverEnlarge = ui.page.getByLabel("Never enlarge the picture (set by the preset)");
      assert.deepEqual([await neverEnlarge.isChecked(), await neverEnlarge.isDisabled()], [true, true]);
      await ui.previews();
      await ui.inspect("wide");
      assertColour(await ui.pixel("letterbox", 0.02, 0.5), black);
      assert.equal((await ui.json()).outputs[0].overwrite, false);
    },
  );
});
