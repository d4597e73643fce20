// Starts the console. Its first request finds out whether the daemon needs a token.

import * as api from "./api.js";
import { startClipStep } from "./clip_step.js";
import { byId } from "./dom.js";
import { startFramingStep } from "./framing_step.js";
import { showOutage, startJobList } from "./job_list.js";
import { startPlanner } from "./planner.js";
import { startShapesStep } from "./shapes_step.js";
import { startSubmitStep } from "./submit_step.js";

const RETRY_MS = 2000;

async function loadPresets() {
  for (;;) {
    const presets = await api.presets().catch(showOutage);
    if (presets) return presets;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

startPlanner();
startClipStep();
startFramingStep();
startSubmitStep();
startShapesStep(await loadPresets());
startJobList();
api.capabilities().then(({ version }) => (byId("version").textContent = version), showOutage);
