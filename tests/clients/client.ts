// What a user writes against the generated types. openapi_test.js generates api.d.ts and compiles this file beside it.

import type { components, paths, webhooks } from "./api.js";

type Document = paths["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"];
type Job = components["schemas"]["Job"];
type Event = webhooks["jobEnded"]["post"]["requestBody"]["content"]["application/json"];

export const least: Document = { input: { url: "a.mov" }, outputs: [{ url: "b.mp4" }] };

export const leastOfEveryObject: Document = {
  input: { url: "a.yuv", raw: { width: 16, height: 8 } },
  outputs: [{ url: "b.mp4", focus: {}, video: {}, audio: {}, subtitles: {}, dest_rect: { right: 8, bottom: 8 } }],
  webhook: { url: "https://example.com/hook" },
};

export const usual: Document = {
  input: { url: "a.mov", start: 1.5, rotate: 90 },
  outputs: [
    { url: "b.mp4", aspect: "9:16", scaling: "fill", focus: { x: 0.3 }, source_rect: "auto", video: { crf: 20 } },
    {
      url: "c.mkv",
      video: { bitrate: "2.5M" },
      audio: { track: ["de", 1], channels: 2 },
      subtitles: { track: "none" },
    },
  ],
  timeout: "10m",
  labels: { order: "1742" },
};

// @ts-expect-error An output needs its url.
export const withoutUrl: Document = { input: { url: "a.mov" }, outputs: [{ width: 2 }] };
// @ts-expect-error There is no such mode.
export const misspelled: Document = { input: { url: "a.mov" }, outputs: [{ url: "b.mp4", scaling: "fil" }] };

export const summary = (job: Job): string => job.error?.code ?? job.waiting_for ?? job.spec?.input.url ?? job.id;
// @ts-expect-error A damaged job has no spec.
export const careless = (job: Job): string => job.spec.input.url;
export const widths = (event: Event): number[] => event.data.outputs.map((output) => output.width);
export const limit = ({ limits }: components["schemas"]["Capabilities"]): number => limits.max_duration;
