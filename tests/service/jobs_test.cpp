#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <future>
#include <set>

#include "service/jobs/dispatcher.hpp"
#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

Words ids_of(const json& page) {
  Words ids;
  for (const json& job : page["jobs"]) ids.push_back(job["id"]);
  return ids;
}

TEST(Jobs, ASubmittedJobRunsAndReportsWhatItMade) {
  const Daemon daemon;
  const json labels{{"title", "<b>\"Ünï\" 動画\n'; DROP TABLE jobs; --"}, {"", " x "}};
  const Message created =
      daemon.request("POST", "/v1/jobs", tiny_job("out/a.y4m", "in.y4m", {{"labels", labels}}).dump());
  ASSERT_EQ(created.status, 201) << created.body;
  EXPECT_EQ(json::parse(created.body)["state"], "queued");

  const json job = daemon.get(created.header("location") + "?wait=100");
  ASSERT_EQ(job["state"], "succeeded") << job;
  EXPECT_EQ(job["spec"]["labels"], labels);
  EXPECT_EQ(job["attempts"], 1);
  EXPECT_EQ(job["error"], nullptr);
  EXPECT_EQ(job["progress"]["fraction"], 1);
  EXPECT_EQ(job["progress"]["frames"], kTinyFrames);
  EXPECT_EQ(job["outputs"][0]["bytes"], read_file(daemon.media("out/a.y4m")).size());
  EXPECT_LE(job["created_at"], job["started_at"]);
  EXPECT_LE(job["started_at"], job["finished_at"]);
  EXPECT_EQ(daemon.job(job["id"]), job) << "the stored job differs from the one in memory";
}

TEST(Jobs, BadDocumentsAreRefusedWithACodeAndAPointer) {
  const Daemon daemon;
  const Peer unlisted(tiny_clip());
  write_file(daemon.media("empty.mp4"), "");
  write_file(daemon.media("taken.y4m"), "mine");
  const auto post = [&](const std::string& body) {
    const Message answer = daemon.request("POST", "/v1/jobs", body);
    return refusal(answer) + " " + json::parse(answer.body).value("pointer", "");
  };
  EXPECT_EQ(post("{\"input\": "), "400 malformed_json ");
  EXPECT_EQ(post(""), "400 malformed_json ");
  EXPECT_EQ(post(tiny_job("a.y4m", "in.y4m", {{"priorty", 1}}).dump()), "400 unknown_key /priorty");
  EXPECT_EQ(post(tiny_job("a.y4m", "in.y4m", {{"outputs", 1}}).dump()), "400 wrong_type /outputs");
  EXPECT_EQ(post(tiny_job("a.y4m", "gone.mp4").dump()), "422 input_not_found /input/url");
  EXPECT_EQ(post(tiny_job("a.y4m", "empty.mp4").dump()), "422 input_empty /input/url");
  EXPECT_EQ(post(tiny_job("taken.y4m").dump()), "409 output_exists /outputs/0/url");
  EXPECT_EQ(post(tiny_job("./in.y4m").dump()), "400 output_is_input /outputs/0/url");
  EXPECT_EQ(post(tiny_job("../a.y4m").dump()), "403 path_not_allowed /outputs/0/url");
  EXPECT_EQ(post(tiny_job("a.y4m", unlisted.url("/a.y4m")).dump()), "403 host_not_allowed /input/url");
  EXPECT_EQ(daemon.get("/v1/jobs")["jobs"].size(), 0);
  EXPECT_EQ(read_file(daemon.media("taken.y4m")), "mine");
}

TEST(Jobs, AJobThatCannotWorkFailsOnceAndLeavesNothing) {
  const Daemon daemon;
  json document = tiny_job("a.y4m");
  document["outputs"][0]["source_rect"] = {{"left", 0}, {"top", 0}, {"right", 64}, {"bottom", 16}};
  const json job = daemon.run(document);
  EXPECT_EQ(job["state"], "failed");
  EXPECT_EQ(job["attempts"], 1);
  EXPECT_EQ(job["error"]["pointer"].get<std::string>().rfind("/outputs/0/source_rect", 0), 0) << job;
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
  EXPECT_EQ(daemon.run(tiny_job("b.y4m"))["state"], "succeeded");
}

TEST(Jobs, CurlPostsADocumentAsAnEditorSavedIt) {
  const Daemon daemon({"--workers", "0"});
  write_file(daemon.folder() + "/job.json",
             "\xEF\xBB\xBF{ /* the job */\r\n\"input\": {\"url\": \"in.y4m\"}, /* one */\r\n\"outputs\": [{\"url\": "
             "\"a.y4m\", \"width\": \"16\", \"height\": 16.0, \"scaling\": \"Stretch\"}]}\r\n");
  const json clean = daemon.job(daemon.submit(tiny_job("a.y4m")))["spec"];
  for (const char* line : {"curl -sS -d @job.json $URL", "curl -sS --data-binary @job.json $URL",
                           "iconv -f utf-8 -t utf-16le job.json | curl -sS --data-binary @- $URL"}) {
    const auto result = run_shell(line, {daemon.folder(), {"URL=" + daemon.url() + "/v1/jobs", "no_proxy=*"}});
    EXPECT_EQ(json::parse(result.out)["spec"], clean) << line << ": " << result.out;
  }
}

TEST(Jobs, WarningsAboutTheDocumentStayWithTheJobAndAreInItsPlan) {
  Daemon daemon;
  const std::string joined =
      R"({"input": {"url": "in.y4m"},  // the master  "outputs": [{"url": "a.y4m", "width": 16}]})";
  const json plan = json::parse(daemon.request("POST", "/v1/plan", joined).body);
  const json accepted = json::parse(daemon.request("POST", "/v1/jobs", joined).body);
  ASSERT_EQ(accepted["warnings"].size(), 1) << accepted;
  EXPECT_NE(accepted["warnings"].dump().find("comment"), std::string::npos);
  EXPECT_EQ(plan["warnings"], accepted["warnings"]);
  daemon.await_end(accepted["id"]);
  daemon.stop(SIGTERM);
  daemon.start();
  EXPECT_EQ(daemon.job(accepted["id"])["warnings"], accepted["warnings"]);
}

TEST(Jobs, AnIdempotencyKeyMakesOneJobEvenAfterARestart) {
  Daemon daemon;
  const auto post = [&](const std::string& body) {
    return daemon.request("POST", "/v1/jobs", body, {"Idempotency-Key: order-17"});
  };
  std::vector<std::future<Message>> racers(4);
  for (auto& racer : racers) racer = std::async(std::launch::async, post, tiny_job("a.y4m").dump());
  std::set<std::string> ids;
  for (auto& racer : racers) ids.insert(json::parse(racer.get().body).value("id", "refused"));
  ASSERT_EQ(ids.size(), 1);
  ASSERT_EQ(daemon.await_end(*ids.begin())["state"], "succeeded");

  daemon.stop(SIGKILL);
  daemon.start();
  const Message again = post(tiny_job("a.y4m").dump(4));
  EXPECT_EQ(again.status, 201);
  EXPECT_EQ(again.header("idempotent-replayed"), "true");
  EXPECT_EQ(json::parse(again.body)["id"], *ids.begin());
  EXPECT_EQ(refusal(post(tiny_job("b.y4m").dump())), "422 idempotency_key_reused");
  EXPECT_EQ(daemon.get("/v1/jobs")["jobs"].size(), 1);
}

TEST(Jobs, HigherPriorityRunsFirstThenTheOldest) {
  Daemon daemon({"--allow-host", "127.0.0.1"});
  Peer host(tiny_clip());
  host.hold(true);
  daemon.submit(tiny_job("first.y4m", host.url("/first")));
  host.await_requests(1);
  for (const char* name : {"0a", "5b", "0c", "9d", "5e"}) {
    daemon.submit(tiny_job(fmt::format("{}.y4m", name), host.url("/") + name, {{"priority", name[0] - '0'}}));
  }
  const std::string last = daemon.submit(tiny_job("last.y4m", "in.y4m", {{"priority", -1}}));
  host.hold(false);
  daemon.await_end(last);
  Words order;
  for (const Message& request : host.requests()) order.push_back(request.line.substr(5, 2));
  order.erase(std::unique(order.begin(), order.end()), order.end());
  EXPECT_EQ(order, (Words{"fi", "9d", "5b", "5e", "0a", "0c"}));
}

TEST(Jobs, PagesGoFromNewestToOldestAndHoldStillWhileJobsComeAndGo) {
  const Daemon daemon({"--workers", "0"});
  Words ids;
  for (int i = 0; i < 4; ++i) ids.push_back(daemon.submit(tiny_job("a.y4m")));
  const json first = daemon.get("/v1/jobs?limit=2&state=&cursor=");
  EXPECT_EQ(ids_of(first), (Words{ids[3], ids[2]}));

  daemon.submit(tiny_job("a.y4m"));
  daemon.request("POST", "/v1/jobs/" + ids[2] + "/cancel");
  EXPECT_EQ(ids_of(daemon.get("/v1/jobs?state=canceled")), Words{ids[2]});
  daemon.request("DELETE", "/v1/jobs/" + ids[2]);
  const json second = daemon.get("/v1/jobs?limit=2&cursor=" + first["next_cursor"].get<std::string>());
  EXPECT_EQ(ids_of(second), (Words{ids[1], ids[0]}));
  EXPECT_EQ(second["next_cursor"], nullptr);

  for (const char* query : {"state=done", "limit=0", "limit=x", "cursor=x", "status=failed"}) {
    EXPECT_EQ(refusal(daemon.request("GET", fmt::format("/v1/jobs?{}", query))), "400 invalid_parameter") << query;
  }
}

TEST(Jobs, WaitGivesTheJobAsItIsWhenTheTimeIsUp) {
  const Daemon daemon({"--workers", "0"});
  const std::string path = "/v1/jobs/" + daemon.submit(tiny_job("a.y4m"));
  const auto before = std::chrono::steady_clock::now();
  EXPECT_EQ(daemon.get(path + "?wait=0.2")["state"], "queued");
  EXPECT_GE(std::chrono::steady_clock::now() - before, std::chrono::milliseconds(200));
  for (const char* wait : {"-1", "nan", "soon"}) {
    EXPECT_EQ(refusal(daemon.request("GET", path + "?wait=" + wait)), "400 invalid_parameter");
  }
}

TEST(Jobs, CancelStopsAJobThatWaitsOnTheNetwork) {
  const Daemon daemon({"--allow-host", "127.0.0.1"});
  Peer host(tiny_clip());
  host.hold(true);
  const std::string path = "/v1/jobs/" + daemon.submit(tiny_job("a.y4m", host.url("/a.y4m")));
  host.await_requests(1);
  EXPECT_EQ(refusal(daemon.request("DELETE", path)), "409 job_not_ended");
  const Message canceled = daemon.request("POST", path + "/cancel");
  EXPECT_EQ(json::parse(canceled.body)["state"], "canceled");
  EXPECT_EQ(daemon.request("POST", path + "/cancel").body, canceled.body);
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
}

TEST(Jobs, CancelKillsAWorkerThatDoesNotAnswer) {
  const Daemon daemon({"--allow-host", "127.0.0.1"});
  Peer host(tiny_clip());
  host.hold(true);
  const std::string id = daemon.submit(tiny_job("a.y4m", host.url("/a.y4m")));
  host.await_requests(1);
  const pid_t worker = daemon.workers().at(0);
  kill(worker, SIGSTOP);
  daemon.request("POST", "/v1/jobs/" + id + "/cancel");
  EXPECT_EQ(daemon.await_end(id)["state"], "canceled");
  EXPECT_FALSE(process_exists(worker));
}

TEST(Jobs, DeleteRemovesTheJobAndKeepsItsOutput) {
  const Daemon daemon;
  const std::string path = "/v1/jobs/" + daemon.run(tiny_job("a.y4m"))["id"].get<std::string>();
  EXPECT_EQ(json::parse(daemon.request("POST", path + "/cancel").body)["state"], "succeeded");
  EXPECT_EQ(daemon.request("DELETE", path).status, 204);
  EXPECT_EQ(list_files(daemon.media()), (Words{"a.y4m", "in.y4m"}));
  EXPECT_EQ(refusal(daemon.request("DELETE", path)), "404 job_not_found");
  EXPECT_EQ(refusal(daemon.request("GET", path)), "404 job_not_found");
  EXPECT_EQ(refusal(daemon.request("GET", path + "/events")), "404 job_not_found");
  EXPECT_EQ(refusal(daemon.request("POST", path + "/cancel")), "404 job_not_found");
}

TEST(Jobs, EndedJobsArePrunedAndOthersAreNot) {
  const Daemon daemon({"--workers", "0", "--retention", "0.05"});
  const std::string waiting = daemon.submit(tiny_job("a.y4m"));
  const std::string path = "/v1/jobs/" + daemon.submit(tiny_job("b.y4m"));
  daemon.request("POST", path + "/cancel");
  EXPECT_TRUE(wait_until([&] { return daemon.request("GET", path).status == 404; }));
  EXPECT_EQ(ids_of(daemon.get("/v1/jobs")), Words{waiting});
}

TEST(Jobs, AFullQueueSaysWhenToComeBack) {
  const Daemon daemon({"--workers", "0", "--max-queue", "2"});
  daemon.submit(tiny_job("a.y4m"));
  const std::string id = daemon.submit(tiny_job("b.y4m"));
  const Message refused = daemon.request("POST", "/v1/jobs", tiny_job("c.y4m").dump());
  EXPECT_EQ(refusal(refused), "429 queue_full");
  EXPECT_GT(std::stoi(refused.header("retry-after")), 0);
  daemon.request("POST", "/v1/jobs/" + id + "/cancel");
  EXPECT_NO_THROW(daemon.submit(tiny_job("c.y4m")));
}

TEST(Jobs, EventsFollowTheJobTruthfullyToItsEnd) {
  constexpr int kFrames = 20000;
  const Daemon daemon({"--allow-host", "127.0.0.1"});
  write_file(daemon.media("long.y4m"), tiny_clip(kFrames));
  Peer host(tiny_clip());
  host.hold(true);
  daemon.submit(tiny_job("first.y4m", host.url("/a.y4m")));
  const std::string path = "/v1/jobs/" + daemon.submit(tiny_job("a.mkv", "long.y4m")) + "/events";

  Socket client = Socket::to_port(daemon.port());
  client.send("GET " + path + " HTTP/1.0\r\n\r\n");
  EXPECT_EQ(client.read_message().header("content-type"), "text/event-stream");
  std::vector<json> jobs;
  std::string event;
  while (!(event = client.read_until("\n\n")).empty()) {
    host.hold(false);
    if (event.starts_with(':')) continue;
    jobs.push_back(json::parse(event.substr(event.find("\ndata: ") + 7)));
    EXPECT_TRUE(event.starts_with(jobs.back()["finished_at"].is_null() ? "event: progress\n" : "event: end\n"));
    const json& progress = jobs.back()["progress"];
    if (progress["fraction"].is_null()) continue;
    EXPECT_NEAR(progress["fraction"].get<double>(), progress["frames"].get<double>() / kFrames, 0.03);
  }
  ASSERT_GE(jobs.size(), 3);
  EXPECT_EQ(jobs.front()["state"], "queued");
  EXPECT_EQ(jobs[jobs.size() - 2]["state"], "running");
  EXPECT_EQ(jobs.back()["state"], "succeeded");
  EXPECT_TRUE(daemon.request("GET", path).body.starts_with("event: end\ndata: {"));
}

TEST(Jobs, ALoneJobGetsEveryCoreAndSeveralShareThem) {
  EXPECT_EQ(service::jobs::share_of_cores(16, 4, 1), 16);
  EXPECT_EQ(service::jobs::share_of_cores(16, 4, 3), 5);
  EXPECT_EQ(service::jobs::share_of_cores(16, 4, 100), 4);
  EXPECT_EQ(service::jobs::share_of_cores(2, 8, 100), 1);
}

TEST(Jobs, OutputsThatNoInputCouldSuitAreRefusedAtOnce) {
  const Daemon daemon({"--workers", "0"});
  const auto submit = [&](const std::string& outputs) {
    return refusal(daemon.request("POST", "/v1/jobs", R"({"input": {"url": "in.y4m"}, "outputs": [)" + outputs + "]}"));
  };
  EXPECT_EQ(submit(R"({"url": "x.foo"})"), "400 unknown_format");
  EXPECT_EQ(submit(R"({"url": "x.mp4", "width": 161, "height": 91})"), "400 unsupported_size");
  EXPECT_EQ(submit(R"({"url": "x.webm", "video": {"codec": "h264"}})"), "400 unsupported_codec");
  EXPECT_EQ(submit(R"({"url": "x.mp4", "video": {"encoder": "nope"}})"), "400 unknown_encoder");
  EXPECT_EQ(submit(R"({"url": "q/e.mp4/f.mp4"}, {"url": "q/e.mp4"})"), "400 duplicate_output");
}

}  // namespace
}  // namespace stretchd::test
