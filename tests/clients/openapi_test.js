// A TypeScript client that is generated from the OpenAPI document.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { it } from "node:test";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

it("compiles under --strict, with the generator's default options", (test) => {
  const folder = mkdtempSync(join(tmpdir(), "stretchd-client-"));
  test.after(() => rmSync(folder, { recursive: true }));
  /** @type {(tool: string, ...words: string[]) => void} */
  const run = (tool, ...words) => {
    const result = spawnSync(join(ROOT, "node_modules/.bin", tool), words, { cwd: folder, encoding: "utf8" });
    assert.equal(result.status, 0, `${tool}: ${result.error ?? result.stdout + result.stderr}`);
  };
  // The generator makes a key with a `default` required, so the schemas give their defaults in words.
  run("openapi-typescript", join(ROOT, "service/api/openapi.json"), "-o", "api.d.ts");
  copyFileSync(join(ROOT, "tests/clients/client.ts"), join(folder, "client.ts"));
  run("tsc", "--strict", "--noEmit", "--lib", "es2022", "client.ts");
});
