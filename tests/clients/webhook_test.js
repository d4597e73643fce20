// Webhooks as their receivers check them.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { it } from "node:test";

import { Webhook } from "standardwebhooks";

import { Daemon } from "../console/harness/daemon.js";

/** @import {AddressInfo} from "node:net" */

it("signs for the Standard Webhooks library, and for receivers that use the secret as the key", async (test) => {
  const daemon = new Daemon({ flags: ["--allow-host", "127.0.0.1"] });
  const receiver = createServer().listen(0, "127.0.0.1");
  test.after(() => (receiver.close(), daemon.remove()));
  await Promise.all([once(receiver, "listening"), daemon.start()]);
  const url = `http://127.0.0.1:${/** @type {AddressInfo} */ (receiver.address()).port}/`;
  writeFileSync(daemon.media("a.y4m"), `YUV4MPEG2 W2 H2 F25:1 C420jpeg\nFRAME\n${"a".repeat(6)}`);

  /** @param {string} secret */
  async function deliver(secret) {
    const arrival = once(receiver, "request");
    const outputs = [{ url: "b.y4m", overwrite: true }];
    await daemon.submit({ input: { url: "a.y4m" }, outputs, webhook: { url, secret } });
    const [request, response] = await arrival;
    const body = await text(request);
    response.writeHead(204, { Connection: "close" }).end();
    const { headers } = request;
    const content = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`;
    return {
      signatures: headers["webhook-signature"].split(" "),
      bySecretAsKey: `v1,${createHmac("sha256", secret).update(content).digest("base64")}`,
      verify: () => new Webhook(secret).verify(body, headers),
    };
  }

  for (const secret of ["MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "YSBrZXkgb2YgbWluZQ==", "0123456789abcdef"]) {
    const { signatures, bySecretAsKey, verify } = await deliver(secret);
    verify();
    assert.equal(signatures[0], bySecretAsKey);
  }
  const prefixed = await deliver("whsec_YSBrZXkgb2YgbWluZQ==");
  prefixed.verify();
  assert.equal(prefixed.signatures.length, 1);
  for (const secret of ["plain words!", "===="]) {
    const { signatures, bySecretAsKey } = await deliver(secret);
    assert.deepEqual(signatures, [bySecretAsKey]);
  }
});
