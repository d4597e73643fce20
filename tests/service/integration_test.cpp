#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <sstream>

#include "service/webhooks/event.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

const Words kWithWebhooks{"--allow-host", "127.0.0.1", "--webhook-retry", "0.05"};

json job_with_webhook(const std::string& output, const std::string& url, const std::string& secret = "hush-hush") {
  return tiny_job(output, "in.y4m", {{"webhook", {{"url", url}, {"secret", secret}}}});
}

/// The signature as Python's standard library computes it.
std::string expected_signature(const Message& request, const std::string& key) {
  const char* script =
      "import base64, hmac, sys\n"
      "digest = hmac.digest(sys.argv[1].encode(), sys.stdin.buffer.read(), 'sha256')\n"
      "print(end='v1,' + base64.b64encode(digest).decode())";
  const std::string content =
      request.header("webhook-id") + "." + request.header("webhook-timestamp") + "." + request.body;
  return run({"/usr/bin/python3", "-c", script, key}, {.input = content}).out;
}

bool await_metric(const Daemon& daemon, const std::string& line) {
  return wait_until([&] { return daemon.request("GET", "/metrics").body.find(line + "\n") != std::string::npos; });
}

TEST(Webhooks, AreSignedAndRetriedUntilTheyArrive) {
  const Daemon daemon(kWithWebhooks);
  const Peer receiver([](const Message&, std::size_t index) { return Peer::answer(index < 2 ? 500 : 204); });
  const json job = daemon.run(job_with_webhook("a.y4m", receiver.url("/hook"), "whsec_YSBrZXkgb2YgbWluZQ=="));
  ASSERT_TRUE(await_metric(daemon, R"(stretchd_webhook_attempts_total{result="delivered"} 1)"));
  const auto requests = receiver.requests();
  ASSERT_EQ(requests.size(), 3);
  for (const Message& request : requests) {
    EXPECT_EQ(request.line, "POST /hook HTTP/1.1");
    EXPECT_EQ(request.header("webhook-id"), requests[0].header("webhook-id"));
    EXPECT_NEAR(std::stod(request.header("webhook-timestamp")), static_cast<double>(std::time(nullptr)), 300);
    EXPECT_EQ(request.header("webhook-signature"), expected_signature(request, "a key of mine"));
    EXPECT_EQ(json::parse(request.body),
              (json{{"type", "job.succeeded"}, {"timestamp", job["finished_at"]}, {"data", job}}));
  }
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/jobs", job_with_webhook("b.y4m", receiver.url("/"), "whsec_!").dump())),
            "400 invalid_value");
}

TEST(Webhooks, SurviveARestartAndASlowReceiverDelaysNoOther) {
  Daemon daemon(kWithWebhooks);
  Peer slow("");
  const Peer quick("");
  slow.hold(true);
  const std::string id = daemon.run(job_with_webhook("a.y4m", slow.url("/")))["id"];
  slow.await_requests(1);
  daemon.run(job_with_webhook("b.y4m", quick.url("/")));
  quick.await_requests(1);
  EXPECT_EQ(daemon.process().err().find("webhook failed"), std::string::npos) << "the slow post must still be open";
  daemon.request("DELETE", "/v1/jobs/" + id);
  daemon.stop(SIGKILL);
  const std::size_t before = slow.requests().size();
  daemon.start();
  const auto requests = slow.await_requests(before + 1);
  EXPECT_EQ(requests.back().body, requests.front().body);
  EXPECT_EQ(requests.back().header("webhook-signature"), expected_signature(requests.back(), "hush-hush"));
}

TEST(Webhooks, ReachOnlyAllowedHostsEvenByRedirect) {
  const Daemon daemon(kWithWebhooks);
  const Peer forbidden("", "127.0.0.2");
  const Peer allowed("");
  const Peer mover([&](const Message& request, std::size_t) {
    const Peer& next = request.line.starts_with("POST /out") ? forbidden : allowed;
    return Peer::answer(307, "", "Location: " + next.url("/") + "\r\n");
  });
  const Message refused = daemon.request("POST", "/v1/jobs", job_with_webhook("a.y4m", forbidden.url("/")).dump());
  EXPECT_EQ(refusal(refused), "403 host_not_allowed");
  EXPECT_NE(refused.body.find("--allow-host"), std::string::npos);

  daemon.run(job_with_webhook("a.y4m", mover.url("/out")));
  EXPECT_TRUE(await_metric(daemon, R"(stretchd_webhook_attempts_total{result="dropped"} 1)"));
  const json job = daemon.run(job_with_webhook("b.y4m", mover.url("/in")));
  EXPECT_EQ(json::parse(allowed.await_requests(1)[0].body)["data"], job);

  const Peer media(
      [&](const Message&, std::size_t) { return Peer::answer(302, "", "Location: " + forbidden.url("/") + "\r\n"); });
  EXPECT_EQ(daemon.run(tiny_job("c.y4m", media.url("/a.y4m")))["error"]["code"], "host_not_allowed");
  EXPECT_EQ(forbidden.requests().size(), 0);
}

TEST(Webhooks, BackOffForMoreThanADayThenGiveUp) {
  std::chrono::duration<double> total{0};
  int attempts = 1;
  for (; const auto delay = service::webhooks::retry_delay(attempts, std::chrono::seconds(5)); ++attempts)
    total += *delay;
  EXPECT_EQ(attempts, 12);
  EXPECT_GT(total, std::chrono::hours(24));
  EXPECT_LT(service::webhooks::retry_delay(1, std::chrono::seconds(5)), std::chrono::seconds(6));
}

TEST(Logs, AreJsonWithTheJobsIdAndLikeAnswersHoldNoSecret) {
  Daemon daemon({"--token", "SECRET-token", "--allow-host", "127.0.0.1", "--log-level", "debug"});
  daemon.default_headers = {"Authorization: Bearer SECRET-token"};
  std::string command_line;
  ASSERT_TRUE(wait_until([&] {
    for (const pid_t worker : daemon.workers())
      command_line = run({"cat", fmt::format("/proc/{}/cmdline", worker)}).out;
    return command_line.find("__worker") != std::string::npos;
  }));
  EXPECT_EQ(command_line.find("SECRET"), std::string::npos);
  const Peer peer([](const Message&, std::size_t) { return Peer::answer(404); });
  const std::string url = "http://me:SECRET-password@" + peer.url("/a?token=SECRET-query").substr(7);
  const json hook{{"webhook", {{"url", url}, {"secret", "SECRET-webhook"}}}};
  const json failed = daemon.run(tiny_job("a.y4m", url, hook));
  EXPECT_EQ(failed["state"], "failed");
  const std::string stream = daemon.submit(tiny_job("rtmp" + peer.url("/live/SECRET-key").substr(4)));
  daemon.request("POST", "/v1/jobs/" + stream + "/cancel");
  fetch("GET", daemon.url() + "/v1/jobs?token=SECRET-token", "", {"Authorization: Bearer SECRET-wrong"});
  std::string shown = daemon.get("/v1/jobs").dump() + daemon.get("/v1/capabilities").dump();
  shown += daemon.request("GET", "/metrics").body + peer.await_requests(2).at(1).body;
  daemon.stop(SIGTERM);
  const std::string log = daemon.process().out() + daemon.process().err();
  EXPECT_EQ((shown + log).find("SECRET"), std::string::npos) << shown << log;

  Words story;
  std::istringstream lines(log);
  for (std::string line; std::getline(lines, line);) {
    const json entry = json::parse(line);
    EXPECT_TRUE(entry.contains("time") && entry.contains("level")) << line;
    if (entry.value("job_id", "") == failed["id"] && story.size() < 3) story.push_back(entry["message"]);
  }
  EXPECT_EQ(story, (Words{"job accepted", "job started", "job failed"}));
}

TEST(Metrics, CountWhatHappenedAndPassPromtool) {
  const Daemon daemon;
  daemon.run(tiny_job("a.y4m"));
  daemon.request("BREW", "/coffee");
  const std::string text = daemon.request("GET", "/metrics").body;
  for (const char* line : {R"(stretchd_jobs_ended_total{state="succeeded"} 1)", R"(stretchd_jobs{state="running"} 0)",
                           "stretchd_frames_total 5", "stretchd_job_run_seconds_count 1",
                           R"(stretchd_http_requests_total{method="GET",route="/v1/jobs/{id}",status="200"} 1)",
                           R"(stretchd_http_requests_total{method="other",route="other",status="404"} 1)"}) {
    EXPECT_NE(text.find(fmt::format("\n{}\n", line)), std::string::npos) << line << "\n" << text;
  }
  const auto checked = run({"promtool", "check", "metrics"}, {.input = text});
  EXPECT_EQ(checked.exit_code, 0) << checked.out << checked.err;
}

TEST(OpenApi, DescribesTheRealAnswerOfEveryOperation) {
  const Daemon daemon({"--allow-host", "127.0.0.1", "--max-queue", "1"});
  Peer host(tiny_clip());
  const Peer receiver("");
  json answers = json::array();
  const auto call = [&](const std::string& method, const std::string& path, const std::string& body = {},
                        const Words& headers = {}) {
    const Message answer = daemon.request(method, path, body, headers);
    const std::string type = answer.header("content-type");
    answers.push_back({{"method", method}, {"path", path}, {"status", answer.status}, {"type", type}});
    if (type.ends_with("json")) answers.back()["body"] = json::parse(answer.body);
    return answer.header("location");
  };

  json rich = job_with_webhook("out/a.mkv", receiver.url("/"));
  rich.merge_patch(R"({"input": {"aspect": "4:3", "deinterlace": "off", "start": 0.04, "duration": 1}, "backend": "cpu",
                       "priority": 2, "labels": {"a": "b"}})"_json);
  rich["outputs"][0].merge_patch(R"({"format": "matroska", "filter": "lanczos", "background": "#102030", "rtl": true,
      "source_rect": {"right": 16, "bottom": 16}, "dest_rect": {"right": 8, "bottom": 8}, "overwrite": true,
      "keep_location": true, "audio": {"codec": "aac", "bitrate": "96k"}, "video": {"codec": "h264", "crf": 20,
      "speed": "fast", "pixel_format": "yuv420p", "frame_rate": 25, "keyframe_interval": 1}})"_json);
  const std::string succeeded = call("POST", "/v1/jobs", rich.dump());
  call("GET", succeeded + "?wait=100");
  ASSERT_EQ(answers.back()["body"]["state"], "succeeded") << answers.back();
  call("GET", succeeded + "/events");
  for (const char* path : {"/v1/plan", "/v1/preview", "/v1/preview?at=99"}) call("POST", path, rich.dump());
  call("GET", "/v1/presets");
  call("PUT", "/v1/media/text.mp4", "not a video");
  call("PUT", "/v1/media/text.mp4", "still not a video");
  call("GET", call("POST", "/v1/jobs", tiny_job("b.y4m", "text.mp4").dump()) + "?wait=100");
  json live = tiny_job("live.mkv");
  live["input"].update({{"live", true}, {"duration", 0.2}});
  call("GET", "/v1/jobs/" + daemon.submit(live) + "?wait=100");
  host.hold(true);
  const std::string running = call("POST", "/v1/jobs", tiny_job("c.y4m", host.url("/c")).dump());
  host.await_requests(1);
  for (const char* name : {"queued.y4m", "refused.y4m", "../bad.y4m"}) call("POST", "/v1/jobs", tiny_job(name).dump());
  call("DELETE", running);
  for (const char* path : {"/v1/jobs", "/v1/jobs?limit=1", "/v1/jobs/none", "/v1/media/", "/v1/media/out/a.mkv",
                           "/v1/capabilities", "/v1/workers", "/healthz", "/metrics", "/openapi.json"}) {
    call("GET", path);
  }
  call("GET", "/v1/media/in.y4m", "", {"Range: bytes=0-1"});
  call("GET", "/");
  call("POST", "/v1/links/in.y4m");
  call("GET", answers.back()["body"]["url"].get<std::string>());
  call("POST", running + "/cancel");
  call("DELETE", running);

  const json input{{"document", daemon.get("/openapi.json")},
                   {"answers", answers},
                   {"webhook", json::parse(receiver.await_requests(1)[0].body)}};
  const auto checked = run({"/usr/bin/python3", STRETCHD_SERVICE_TESTS "/check_answers.py"}, {.input = input.dump()});
  EXPECT_EQ(checked.exit_code, 0) << checked.out << checked.err;
}

TEST(Webhooks, AReceiverThatHangsGetsOnlyItsShareOfThePlaces) {
  const Daemon daemon({"--allow-host", "127.0.0.1", "--workers", "0"});
  Peer hung("");
  const Peer quick("");
  const auto end_a_job = [&](const std::string& url) {
    daemon.request("POST", "/v1/jobs/" + daemon.submit(job_with_webhook("a.y4m", url)) + "/cancel");
  };
  hung.hold(true);
  for (int job = 0; job < 12; ++job) end_a_job(hung.url("/?job=" + std::to_string(job)));
  end_a_job(quick.url("/"));
  quick.await_requests(1);
  EXPECT_EQ(hung.await_requests(8).size(), 8);
  hung.hold(false);
  EXPECT_EQ(hung.await_requests(12).size(), 12);
}

}  // namespace
}  // namespace stretchd::test
