#!/usr/bin/env python3
"""make_state.py PROGRAM: has release 1's stretchd make state/ and answers.json. Needs ffmpeg and strace."""
import contextlib
import http.server
import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from pathlib import Path

HERE = Path(__file__).resolve().parent
FRAMES = 150
WEBHOOK_SECRET = "release 1 test secret"
# Slows each chunk so that a job can be caught between two, and stops a worker just before it names its outputs.
BRAKES = ["strace", "-f", "-o", "/dev/null", "-e", "trace=fsync,renameat2",
          "-e", "inject=fsync:delay_enter=300ms", "-e", "inject=renameat2:delay_enter=10s"]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("timed out")
        time.sleep(0.02)


def query(sql, *values):
    with contextlib.closing(sqlite3.connect("data/stretchd.db")) as database:
        return database.execute(sql, values).fetchall()


class BusyReceiver(http.server.BaseHTTPRequestHandler):
    """Notes a webhook and refuses it, so that it stays pending."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.webhook = {"id": self.headers["webhook-id"], "body": json.loads(body), "secret": WEBHOOK_SECRET}
        self.send_error(503)


class Daemon:
    def __init__(self, program, workers, launcher=()):
        command = [*launcher, program, "serve", "--config", "config.json", "--listen", "127.0.0.1:0"]
        self.process = subprocess.Popen([*command, "--workers", str(workers)], stdout=subprocess.PIPE, text=True,
                                        start_new_session=True)
        self.url = next(url for line in self.process.stdout for url in re.findall(r"http://[\d.:]+", line))
        self.token = Path("data/token").read_text().strip()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # Under strace the daemon is a child, and must die first so that it cannot see its workers go.
        pid = self.process.pid
        if self.process.args[0] == "strace":
            pid = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
        os.kill(pid, signal.SIGKILL)
        self.process.wait()

    def call(self, path, document=None, headers=()):
        body = None if document is None else json.dumps(document).encode()
        request = urllib.request.Request(self.url + path, body, {"Authorization": f"Bearer {self.token}", **dict(headers)})
        return json.load(urllib.request.urlopen(request))

    def submit(self, document, headers=()):
        return self.call("/v1/jobs", document, headers)["id"]

    def run(self, document, headers=()):
        return self.call(f"/v1/jobs/{self.submit(document, headers)}?wait=100")

    def start_chunks(self, document, parts):
        job_id = self.submit(document)
        wait_until(lambda: len(query("SELECT 1 FROM parts WHERE job_id = ?", job_id)) >= parts)
        return job_id


def make_inputs():
    os.mkdir("media")
    Path("media/junk.mp4").write_text("not a video\n")
    # Frame N is flat, with luma 16 + N.
    frames = (b"FRAME\n" + bytes([16 + n]) * 64 + b"\x80" * 32 for n in range(FRAMES))
    Path("media/flat.y4m").write_bytes(b"YUV4MPEG2 W8 H8 F25:1 Ip A1:1 C420mpeg2\n" + b"".join(frames))
    # Each frame shows its number as tests/support/numbered.hpp reads it, above a gray half and between black bars.
    numbers = ("color=s=16x2:r=25,format=yuv444p,geq=lum='64+171*mod(floor(N/pow(2,X)),2)':cb=128:cr=128,"
               "scale=128:32:flags=neighbor,setsar=1,format=yuv420p,pad=128:64:0:0:gray,pad=128:96:0:16,"
               f"trim=end_frame={FRAMES}")
    subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", numbers, "-f", "lavfi", "-i",
                    f"sine=r=8000:d={FRAMES / 25}", "-g", "25", "-b:a", "12k", "media/numbered.mp4"], check=True)


def job(source, *outputs, **keys):
    return {"input": source if isinstance(source, dict) else {"url": source}, "outputs": list(outputs), **keys}


def make_state(program, receiver):
    webhook = {"url": f"http://127.0.0.1:{receiver.server_port}/hook", "secret": WEBHOOK_SECRET}
    brief = {"url": "flat.y4m", "duration": 0.2}
    keyed = job({"url": "numbered.mp4", "duration": 0.4}, {"url": "ended/a.mp4", "preset": "thumb"},
                labels={"order": "1742", "título": "año"}, priority=3)
    with_presets = job("flat.y4m", {"url": "a.mp4", "preset": "story", "aspect": "1:1"},
                       {"url": "b.mp4", "preset": "Story.Small", "video": {"crf": 30}},
                       {"url": "c.mp4", "preset": "proxy", "audio": {"bitrate": "64k"}},
                       {"url": "d.mp4", "preset": "square-1080p", "width": 540},
                       {"url": "e.mp4", "preset": "thumb", "focus": {"y": 1}})
    answers = {"receiver": webhook["url"], "idempotent": {"key": "order-1742", "document": keyed}}

    with Daemon(program, workers=0) as daemon:
        canceled = daemon.call(f"/v1/jobs/{daemon.submit({**with_presets, 'labels': {'why': 'unwanted'}})}/cancel", {})
        presets = [preset for preset in daemon.call("/v1/presets")["presets"] if not preset["built_in"]]
        answers["presets"] = {"listed": presets, "document": with_presets, "outputs": canceled["spec"]["outputs"]}

    with Daemon(program, workers=1) as daemon:
        answers["ffmpeg"] = daemon.call("/v1/capabilities")["ffmpeg"]
        answers["idempotent"]["id"] = daemon.run(keyed, {"Idempotency-Key": "order-1742"})["id"]
        daemon.run(job("junk.mp4", {"url": "ended/b.mp4"}, labels={"order": "1743"}))
        daemon.run(job("flat.y4m", {"url": "ended/c.mp4", "video": {"bitrate": "10k"}}, webhook=webhook))  # Warns.
        wait_until(lambda: query("SELECT 1 FROM deliveries WHERE attempts = 1"))
        answers["webhook"] = receiver.webhook
        answers["ended"] = daemon.call("/v1/jobs")["jobs"]
    shutil.rmtree("media/ended")

    # Each job has a higher priority than the last, and so takes the one worker at the end of a chunk.
    with Daemon(program, workers=1, launcher=BRAKES) as daemon:
        raw = daemon.start_chunks(job("flat.y4m", {"url": "raw.y4m"}, priority=1), parts=2)
        h264 = daemon.start_chunks(job("numbered.mp4", {"url": "h264.mp4", "source_rect": "auto"}, priority=2), parts=3)
        committing = daemon.submit(job(brief, {"url": "committed.y4m"}, priority=3))
        wait_until(lambda: query("SELECT 1 FROM jobs WHERE id = ? AND receipt <> ''", committing))
        queued = daemon.submit(job({"url": "numbered.mp4", "start": 1, "duration": 0.8},
                                   {"url": "queued.mkv", "width": 64, "height": 64, "scaling": "stretch",
                                    "source_rect": {"top": 16, "right": 128, "bottom": 80},
                                    "video": {"codec": "ffv1"}, "audio": {"codec": "flac"}},
                                   labels={"order": "1744"}, webhook=webhook))
        answers["queued"] = daemon.call(f"/v1/jobs/{queued}")
    answers["committing"] = committing
    for name, job_id in (("raw_chunks", raw), ("h264_chunks", h264)):
        frames = sum(json.loads(file)["frames"] for file, in query("SELECT file FROM parts WHERE job_id = ?", job_id))
        assert 0 < frames < FRAMES
        answers[name] = {"id": job_id, "stored_frames": frames}
    assert not Path("media/committed.y4m").exists()
    query("PRAGMA wal_checkpoint(TRUNCATE)")  # The log is many times the size of the database.
    return answers


def main():
    program = os.path.abspath(sys.argv[1])
    receiver = http.server.HTTPServer(("127.0.0.1", 0), BusyReceiver)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        shutil.copy(HERE / "config.json", ".")
        make_inputs()
        answers = make_state(program, receiver)
        os.remove("config.json")
        shutil.rmtree(HERE / "state", ignore_errors=True)
        shutil.copytree(".", HERE / "state")
    (HERE / "answers.json").write_text(json.dumps(answers, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


main()
