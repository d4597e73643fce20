#include <gtest/gtest.h>

#include <csignal>
#include <deque>
#include <future>

#include "service/previews/pool.hpp"
#include "service/report/plan_json.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {
namespace {

Message post(const Daemon& daemon, const std::string& path, const json& document) {
  return daemon.request("POST", path, document.dump());
}

/// The width and height in a PNG's header.
gpu::Size size_of(const Message& png) {
  EXPECT_EQ(png.header("content-type"), "image/png") << png.body;
  const auto byte = [&](int at) { return static_cast<unsigned char>(png.body.at(at)); };
  return {byte(18) * 256 + byte(19), byte(22) * 256 + byte(23)};
}

/// A request for a preview whose answer is not waited for.
class Pending {
 public:
  Pending(const Daemon& daemon, const json& document) : socket_(Socket::to_port(daemon.port())) {
    const std::string body = document.dump();
    socket_.send("POST /v1/preview HTTP/1.1\r\nHost: localhost\r\nContent-Length: " + std::to_string(body.size()) +
                 "\r\n\r\n" + body);
  }
  Message answer() { return socket_.read_message(); }

 private:
  Socket socket_;
};

TEST(Previews, APlanDescribesTheInputAndAgreesWithTheJob) {
  const Daemon daemon;
  ffmpeg("-f lavfi -i testsrc2=s=96x72:r=30000/1001:d=1,setsar=4/3 -f lavfi -i sine=r=44100:d=1 flat.mp4",
         daemon.media());
  ffmpeg("-i flat.mp4 -c copy -metadata:s:v rotate=270 in.mp4", daemon.media());
  const json document = R"({"input": {"url": "in.mp4", "start": 0.5}, "outputs": [
    {"url": "out/a.mp4", "preset": "square-1080p", "width": 64},
    {"url": "out/b.webm", "aspect": "16:9", "scaling": "fill"}]})"_json;
  const Words before = list_files(daemon.media());
  const json plan = json::parse(post(daemon, "/v1/plan", document).body);
  EXPECT_EQ(plan["input"], R"({"url": "in.mp4", "duration": 1.001, "width": 96, "height": 72, "upright_width": 72,
    "upright_height": 96, "display_width": 72, "display_height": 128, "pixel_aspect": "4:3", "rotation": 90,
    "mirrored": false, "format": "mov", "codec": "h264", "pixel_format": "yuv420p", "frame_rate": 29.97, "hdr": null,
    "audio": [{"codec": "aac", "channels": 1, "sample_rate": 44100}], "interlaced": false, "field_order": null,
    "streams": [
      {"index": 0, "type": "video", "track": null, "codec": "h264", "language": null, "title": null, "default": true,
       "forced": false},
      {"index": 1, "type": "audio", "track": 0, "codec": "aac", "channels": 1, "channel_layout": "mono",
       "sample_rate": 44100, "language": null, "title": null, "default": true, "forced": false}]})"_json);
  EXPECT_EQ(plan["outputs"][0]["streams"][1]["action"], "copy");
  EXPECT_EQ(plan["outputs"][1]["streams"][1], R"({"index": 1, "type": "audio", "action": "encode", "codec": "opus",
    "channels": 1, "channel_layout": "mono", "sample_rate": 48000})"_json);
  EXPECT_NEAR(plan["duration"], 0.5, 0.002);
  EXPECT_EQ(size_of(post(daemon, "/v1/preview", document)), (gpu::Size{64, 64}));
  EXPECT_EQ(size_of(post(daemon, "/v1/preview?output=1&at=0.25&max_size=32", document)), (gpu::Size{32, 18}));
  EXPECT_EQ(list_files(daemon.media()), before);
  EXPECT_TRUE(daemon.get("/v1/jobs")["jobs"].empty());

  const json job = daemon.run(document);
  ASSERT_EQ(job["state"], "succeeded") << job;
  for (const int output : {0, 1}) {
    for (const char* key : {"url", "width", "height", "source_rect", "dest_rect"}) {
      EXPECT_EQ(plan["outputs"][output][key], job["outputs"][output][key]) << key;
    }
  }
  EXPECT_EQ(json::parse(post(daemon, "/v1/plan", document).body)["outputs"][0]["exists"], true);
  EXPECT_EQ(post(daemon, "/v1/preview", document).status, 200);
}

TEST(Previews, RotationAndMirroringAddUpToTheOrientation) {
  for (std::uint8_t value = 0; value < 8; ++value) {
    const auto orientation = static_cast<gpu::Orientation>(value);
    const config::Json input = service::report::plan_json({.input = {.orientation = orientation}})["input"];
    // Follow the stored pixel that should end at the top left.
    gpu::Size size{3, 2};
    const gpu::Rect corner = gpu::stored_rect({0, 0, 1, 1}, size, orientation);
    gpu::Point at{input["mirrored"] ? size.width - 1 - corner.left : corner.left, corner.top};
    for (int turned = 0; turned < input["rotation"]; turned += 90) {
      at = {size.height - 1 - at.y, at.x};
      size = {size.height, size.width};
    }
    EXPECT_EQ(at, gpu::Point()) << int{value};
    EXPECT_EQ(size, gpu::upright_size({3, 2}, orientation)) << int{value};
  }
}

TEST(Previews, AreRefusedWhereAJobIs) {
  const Daemon daemon({"--workers", "0", "--max-pixels", "10000"});
  const Peer host(tiny_clip());
  write_file(daemon.folder() + "/outside.y4m", tiny_clip());
  std::filesystem::create_symlink("../outside.y4m", daemon.media("link.y4m"));
  for (const json& document :
       {tiny_job("o.y4m", "../outside.y4m"), tiny_job("o.y4m", "link.y4m"), tiny_job("o.y4m", daemon.media("in.y4m")),
        tiny_job("o.y4m", "none.y4m"), tiny_job("o.y4m", host.url("/a")), tiny_job("../o.y4m"), tiny_job("in.y4m"),
        tiny_job(host.url("/o.y4m")), tiny_job("o.y4m", "in.y4m", {{"webhook", {{"url", host.url("/")}}}}),
        tiny_job("o.y4m", "in.y4m", {{"outputs", {{{"url", "o.y4m"}, {"preset", "square-1080p"}}}}}), json::object()}) {
    const Message job = post(daemon, "/v1/jobs", document);
    ASSERT_GE(job.status, 400) << document;
    for (const char* path : {"/v1/plan", "/v1/preview"}) {
      const Message answer = post(daemon, path, document);
      EXPECT_EQ(answer.status, job.status);
      EXPECT_EQ(answer.body, job.body);
    }
  }
  EXPECT_TRUE(host.requests().empty());
  for (const std::string query : {"at=-1", "at=soon", "at=nan", "output=1", "output=-1", "max_size=2", "size=64"}) {
    EXPECT_EQ(refusal(post(daemon, "/v1/preview?" + query, tiny_job("o.y4m"))), "400 invalid_parameter") << query;
  }
  EXPECT_EQ(refusal(post(daemon, "/v1/preview?at=9", tiny_job("o.y4m"))), "422 empty_time_range");
}

TEST(Previews, WaitForNoJobAndForNoOtherInput) {
  const Daemon daemon({"--allow-host", "127.0.0.1"});
  Peer slow(tiny_clip());
  slow.hold(true);
  const std::string id = daemon.submit(tiny_job("long.y4m", slow.url("/job")));
  slow.await_requests(1);
  Pending first(daemon, tiny_job("o.y4m", slow.url("/preview")));
  Pending second(daemon, tiny_job("o.y4m", slow.url("/preview")));
  slow.await_requests(2);

  std::vector<std::future<Message>> answers;
  for (int side = 16; side < 32; side += 2) {
    json document = tiny_job("o.y4m");
    document["outputs"][0]["width"] = side;
    answers.push_back(std::async(std::launch::async, [&, document] { return post(daemon, "/v1/preview", document); }));
  }
  for (int i = 0; i < std::ssize(answers); ++i) EXPECT_EQ(size_of(answers[i].get()), (gpu::Size{16 + 2 * i, 16}));
  EXPECT_EQ(daemon.job(id)["state"], "running");
  slow.hold(false);
  EXPECT_EQ(first.answer().status, 200);
  EXPECT_EQ(second.answer().status, 200);
}

TEST(Previews, TheQueueIsBoundedAndWorkIsDroppedWithItsClient) {
  const Daemon daemon(
      {"--workers", "0", "--preview-workers", "1", "--preview-timeout", "1h", "--allow-host", "127.0.0.1"});
  Peer slow(tiny_clip());
  slow.hold(true);
  std::deque<Pending> clients;
  clients.emplace_back(daemon, tiny_job("o.y4m", slow.url("/first")));
  slow.await_requests(1);
  // One of these is too many, and is the only one to be answered.
  for (std::size_t i = 0; i <= service::previews::Pool::kMaxWaiting; ++i) {
    clients.emplace_back(daemon, tiny_job("o.y4m", slow.url("/later")));
  }
  ASSERT_TRUE(wait_until([&] { return daemon.request("GET", "/metrics").body.find("\"503\"") != std::string::npos; }));
  const Message busy = post(daemon, "/v1/plan", tiny_job("o.y4m"));
  EXPECT_EQ(refusal(busy), "503 previews_busy");
  EXPECT_NE(busy.header("retry-after"), "");

  while (!clients.empty()) clients.pop_back();
  EXPECT_TRUE(wait_until([&] { return post(daemon, "/v1/plan", tiny_job("o.y4m")).status == 200; }));
  EXPECT_EQ(slow.requests().size(), 1);
}

TEST(Previews, AHungInputMeetsTheTimeLimit) {
  const Daemon daemon({"--workers", "0", "--preview-timeout", "200ms", "--allow-host", "127.0.0.1"});
  Peer slow(tiny_clip());
  slow.hold(true);
  const Message answer = post(daemon, "/v1/preview", tiny_job("o.y4m", slow.url("/")));
  EXPECT_EQ(refusal(answer), "504 preview_timeout");
  EXPECT_NE(answer.body.find("within 0.2 seconds"), std::string::npos) << answer.body;
}

TEST(Previews, OneOverTheMemoryLimitFailsAndTheNextGetsANewWorker) {
  const Daemon daemon({"--workers", "0", "--preview-workers", "1", "--worker-memory", "200M"});
  json huge = tiny_job("o.y4m");
  huge["outputs"][0].update({{"width", 16000}, {"height", 8000}});
  const Message answer = post(daemon, "/v1/preview", huge);
  EXPECT_EQ(refusal(answer), "500 out_of_memory");
  EXPECT_NE(answer.body.find("more than 200 MiB"), std::string::npos) << answer.body;
  EXPECT_EQ(post(daemon, "/v1/preview", tiny_job("o.y4m")).status, 200);
}

TEST(Previews, TheirWorkerIsSandboxedAndReplacedWhenItDiesOrFreezes) {
  Daemon daemon({"--workers", "0", "--preview-workers", "1", "--allow-host", "127.0.0.1"});
  Peer slow(tiny_clip());
  slow.hold(true);
  Pending doomed(daemon, tiny_job("o.y4m", slow.url("/1")));
  slow.await_requests(1);
  const pid_t worker = daemon.workers().at(0);
  EXPECT_NE(read_file("/proc/" + std::to_string(worker) + "/status").find("NoNewPrivs:\t1"), std::string::npos);
  kill(worker, SIGKILL);
  EXPECT_EQ(refusal(doomed.answer()), "500 worker_crashed");
  {
    const Pending abandoned(daemon, tiny_job("o.y4m", slow.url("/2")));
    slow.await_requests(2);
    kill(daemon.workers().at(0), SIGSTOP);
  }
  EXPECT_EQ(post(daemon, "/v1/preview", tiny_job("o.y4m")).status, 200);

  Pending cut_off(daemon, tiny_job("o.y4m", slow.url("/3")));
  slow.await_requests(3);
  EXPECT_EQ(daemon.stop(SIGTERM), 0);
  EXPECT_EQ(refusal(cut_off.answer()), "503 shutting_down");
}

TEST(Presets, AStoredJobNeedsItsPresetNoLonger) {
  const TempDir folder;
  write_file(folder / "c.json", R"({"presets": {"tiny": {"description": "Icons", "width": 24, "height": 8}}})");
  Daemon daemon({"--workers", "0", "--config", folder / "c.json"});
  const json presets = daemon.get("/v1/presets")["presets"];
  EXPECT_EQ(presets.front()["built_in"], true);
  EXPECT_EQ(
      presets.back(),
      R"({"name": "tiny", "description": "Icons", "built_in": false, "output": {"width": 24, "height": 8}})"_json);
  const json document = R"({"input": {"url": "in.y4m"}, "outputs": [{"url": "o.y4m", "preset": "tiny"}]})"_json;
  EXPECT_EQ(size_of(post(daemon, "/v1/preview", document)), (gpu::Size{24, 8}));
  const std::string id = daemon.submit(document);

  daemon.stop(SIGTERM);
  write_file(folder / "c.json", "{}");
  daemon.start({"--workers", "1"});
  EXPECT_EQ(daemon.await_end(id)["outputs"][0]["width"], 24);
  EXPECT_EQ(refusal(post(daemon, "/v1/plan", document)), "400 invalid_value");
}

}  // namespace
}  // namespace stretchd::test
