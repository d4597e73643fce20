"""Writes, into the current folder, a NATS configuration in operator mode and a .creds file for one of its users."""

import base64
import binascii
import json
import os
import subprocess
from pathlib import Path

OPERATOR, ACCOUNT, USER, SEED = 14 << 3, 0, 20 << 3, 18 << 3
ED25519_PKCS8_HEAD = bytes.fromhex("302e020100300506032b657004220420")


def nkey_text(raw: bytes) -> str:
    return base64.b32encode(raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")).decode().rstrip("=")


def url_text(raw: bytes) -> str:
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


class Key:
    def __init__(self, role: int) -> None:
        seed = os.urandom(32)
        self.file = Path(os.urandom(8).hex())
        self.file.write_bytes(ED25519_PKCS8_HEAD + seed)
        public = subprocess.check_output(["openssl", "pkey", "-inform", "DER", "-in", self.file, "-pubout", "-outform", "DER"])
        self.public = nkey_text(bytes([role]) + public[-32:])
        self.seed = nkey_text(bytes([SEED | role >> 5, (role & 31) << 3]) + seed)

    def vouch(self, subject: "Key", **claims: object) -> str:
        head = {"typ": "JWT", "alg": "ed25519-nkey"}
        body = {"iat": 1, "iss": self.public, "sub": subject.public, "nats": {**claims, "version": 2}}
        text = ".".join(url_text(json.dumps(part).encode()) for part in (head, body))
        Path("unsigned").write_text(text)
        command = ["openssl", "pkeyutl", "-sign", "-keyform", "DER", "-inkey", self.file, "-rawin", "-in", "unsigned"]
        return f"{text}.{url_text(subprocess.check_output(command))}"


operator, system, account, user = Key(OPERATOR), Key(ACCOUNT), Key(ACCOUNT), Key(USER)
unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
with_jetstream = unlimited | dict.fromkeys(["conn", "mem_storage", "disk_storage", "streams", "consumer"], -1)
Path("operator.conf").write_text(f"""operator: "{operator.vouch(operator, type="operator")}"
system_account: {system.public}
resolver: MEMORY
resolver_preload {{
  {system.public}: "{operator.vouch(system, type="account", limits=unlimited)}"
  {account.public}: "{operator.vouch(account, type="account", limits=with_jetstream)}"
}}
""")
Path("user.creds").write_text(f"""-----BEGIN NATS USER JWT-----
{account.vouch(user, type="user", **unlimited)}
------END NATS USER JWT------

-----BEGIN USER NKEY SEED-----
{user.seed}
------END USER NKEY SEED------
""")
print(user.seed, end="")
