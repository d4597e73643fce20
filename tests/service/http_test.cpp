#include <fmt/core.h>
#include <gtest/gtest.h>

#include <csignal>
#include <random>

#include "tests/service/harness/daemon.hpp"

namespace stretchd::test {
namespace {

const Words kNoWorkers{"--workers", "0"};

Words no_workers_and(Words flags) {
  flags.insert(flags.end(), kNoWorkers.begin(), kNoWorkers.end());
  return flags;
}

Message raw(const Daemon& daemon, const std::string& bytes) {
  Socket client = Socket::to_port(daemon.port());
  client.send(bytes);
  return client.read_message();
}

std::string noise(std::size_t size) {
  std::mt19937 random(1);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

long peak_kib(pid_t pid) {
  const std::string status = read_file(fmt::format("/proc/{}/status", pid));
  return std::stol(status.substr(status.find("VmHWM:") + 6));
}

TEST(Http, OneConnectionCarriesManyRequestsOfEveryKind) {
  const Daemon daemon(kNoWorkers);
  const std::string job = tiny_job("a.y4m").dump();
  Socket client = Socket::to_port(daemon.port());
  client.send("HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\nGET /nowhere HTTP/1.1\r\n\r\n");
  EXPECT_NE(client.read_until("\r\n\r\n").find("Content-Length: 16\r\n"), std::string::npos);
  EXPECT_EQ(refusal(client.read_message()), "404 not_found");

  client.send("POST /v1/jobs HTTP/1.1\r\nExpect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n");
  EXPECT_EQ(client.read_message().status, 100);
  client.send(fmt::format("5;note\r\n{}\r\n{:x}\r\n{}\r\n0\r\n\r\n", job.substr(0, 5), job.size() - 5, job.substr(5)));
  const Message created = client.read_message();
  EXPECT_EQ(created.status, 201) << created.body;

  client.send(fmt::format("GET {}?wait=0.05 HTTP/1.1\r\n\r\n", created.header("location")));
  EXPECT_EQ(client.read_message().status, 200);
  client.send("PATCH /v1/jobs HTTP/1.1\r\nConnection: close\r\n\r\n");
  const Message wrong = client.read_message();
  EXPECT_EQ(refusal(wrong), "405 method_not_allowed");
  EXPECT_EQ(wrong.header("allow"), "POST, GET, HEAD");
  EXPECT_EQ(client.read_to_end(), "");
}

TEST(Http, BrokenRequestsGetAProblemDocument) {
  const Daemon daemon(kNoWorkers);
  for (const char* bytes :
       {"hello there\r\n\r\n", "GET /a b HTTP/1.1\r\n\r\n", "POST /v1/jobs HTTP/1.1\r\nContent-Length: -1\r\n\r\n",
        "POST /v1/jobs HTTP/1.1\r\nTransfer-Encoding: gzip\r\n\r\n",
        "POST /v1/jobs HTTP/1.1\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        "POST /v1/jobs HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n"}) {
    EXPECT_EQ(refusal(raw(daemon, bytes)), "400 bad_request") << bytes;
  }
  EXPECT_EQ(refusal(raw(daemon, "GET / HTTP/1.1\r\nX: " + std::string(40000, 'x') + "\r\n\r\n")),
            "431 headers_too_large");
  EXPECT_EQ(refusal(daemon.request("GET", "/v1/jobs?%ff%00=1")), "400 invalid_parameter");
}

TEST(Http, ABodyPastTheLimitIsRefusedBeforeItIsSent) {
  const Daemon daemon(no_workers_and({"--max-body", "1000", "--max-upload", "300000"}));
  EXPECT_EQ(refusal(raw(daemon, "POST /v1/jobs HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 1001\r\n\r\n")),
            "413 body_too_large");
  EXPECT_EQ(refusal(daemon.request("POST", "/v1/jobs", noise(3 << 20), {"Expect:"})), "413 body_too_large");
  const Message chunked = daemon.request("PUT", "/v1/media/a", noise(300001), {"Transfer-Encoding: chunked"});
  EXPECT_EQ(refusal(chunked), "413 body_too_large");
  EXPECT_NE(chunked.body.find("--max-upload"), std::string::npos);
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
  EXPECT_EQ(daemon.request("PUT", "/v1/media/a", noise(300000)).status, 201);
}

TEST(Http, SlowClientsAreDropped) {
  const Daemon daemon(no_workers_and({"--request-timeout", "1", "--idle-timeout", "1"}));
  Socket silent = Socket::to_port(daemon.port());
  Socket half_body = Socket::to_port(daemon.port());
  half_body.send("POST /v1/jobs HTTP/1.1\r\nContent-Length: 10\r\n\r\n{");
  Socket half_upload = Socket::to_port(daemon.port());
  half_upload.send("PUT /v1/media/a HTTP/1.1\r\nContent-Length: 10\r\n\r\nx");
  Socket trickle = Socket::to_port(daemon.port());
  trickle.send("GET /healthz HTTP/1.1\r\nX: ");
  constexpr std::chrono::seconds kLessThanTheDefault{29};
  EXPECT_TRUE(wait_until([&] { return !trickle.send("x"); }, kLessThanTheDefault));
  EXPECT_EQ(silent.read_to_end(), "");
  EXPECT_EQ(refusal(half_body.read_message()), "408 request_timeout");
  EXPECT_EQ(refusal(half_upload.read_message()), "408 request_timeout");
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
}

TEST(Http, AClientThatLeavesOrStopsReadingFreesItsConnection) {
  const Daemon daemon(no_workers_and({"--max-connections", "1", "--idle-timeout", "0.3"}));
  const auto admitted = [&] { return daemon.request("GET", "/healthz").status == 200; };
  const std::string path = "/v1/jobs/" + daemon.submit(tiny_job("a.y4m"));
  std::filesystem::resize_file(daemon.media("in.y4m"), 1 << 30);
  const auto occupy = [&](const std::string& target, const std::function<void()>& meanwhile) {
    EXPECT_TRUE(wait_until([&] {
      Socket client = Socket::to_port(daemon.port());
      client.send("GET /healthz HTTP/1.1\r\n\r\nGET " + target + " HTTP/1.1\r\n\r\n");
      if (client.read_message().status != 200) return false;
      meanwhile();
      return true;
    }));
  };
  const auto expect_full = [&] { EXPECT_EQ(refusal(daemon.request("GET", "/healthz")), "503 too_many_connections"); };
  occupy(path + "?wait=1000", expect_full);
  occupy(path + "/events", expect_full);
  occupy("/v1/media/in.y4m", [&] { EXPECT_TRUE(wait_until(admitted)); });
}

TEST(Auth, WithATokenTheApiNeedsItButHealthDoesNot) {
  const Daemon daemon(no_workers_and({"--token", "open-sesame"}));
  EXPECT_EQ(daemon.request("GET", "/healthz").status, 200);
  for (const char* path : {"/v1/jobs", "/v1/media/in.y4m", "/v1/capabilities", "/metrics", "/openapi.json"}) {
    for (const char* header : {"X: y", "Authorization: Bearer ", "Authorization: Bearer open-sesam",
                               "Authorization: Bearer open-sesame2", "Authorization: Basic open-sesame"}) {
      EXPECT_EQ(refusal(daemon.request("GET", path, "", {header})), "401 unauthorized") << path << " " << header;
    }
    EXPECT_EQ(daemon.request("GET", path, "", {"authorization: bearer open-sesame", "Host: video.test"}).status, 200);
  }
  const Message upload = raw(daemon, "PUT /v1/media/a HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n");
  EXPECT_EQ(upload.status, 401);
  EXPECT_TRUE(upload.header("www-authenticate").starts_with("Bearer"));
}

TEST(Auth, WithoutATokenAWebPageCannotDriveIt) {
  const Daemon daemon(kNoWorkers);
  const auto post = [&](const std::string& header) {
    return daemon.request("POST", "/v1/jobs", tiny_job("a.y4m").dump(), {header});
  };
  for (const char* host : {"evil.test", "127.0.0.1.evil.test:8080", "localhost.evil.test", "localhost@evil.test"}) {
    EXPECT_EQ(refusal(post(fmt::format("Host: {}", host))), "403 foreign_host") << host;
  }
  for (const char* header :
       {"Origin: http://evil.test", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site"}) {
    EXPECT_EQ(refusal(post(header)), "403 foreign_origin") << header;
  }
  EXPECT_EQ(daemon.get("/v1/jobs")["jobs"].size(), 0);
  for (const std::string& header : Words{"Host: LocalHost:1", "Host: [::1]:8080", "Origin: " + daemon.url()}) {
    EXPECT_EQ(post(header).status, 201) << header;
  }
}

TEST(Auth, WithoutATokenOnlyLoopbackIsListenedOn) {
  const TempDir folder;
  const auto open = run({stretchd_path(), "serve", "--listen", "0.0.0.0:0"}, {folder.path()});
  EXPECT_EQ(open.exit_code, 2);
  EXPECT_NE(open.err.find("--token"), std::string::npos) << open.err;

  const Daemon daemon(kNoWorkers);
  const auto taken = run({stretchd_path(), "serve", "--listen", daemon.url().substr(7)}, {folder.path()});
  EXPECT_EQ(taken.exit_code, 1);
  EXPECT_NE(taken.err.find("--listen"), std::string::npos) << taken.err;
}

TEST(Media, AnUploadComesBackWholeAndInRanges) {
  const Daemon daemon(kNoWorkers);
  const std::string bytes = noise(700001);
  const std::string path = "/v1/media/new/clip.MP4";
  EXPECT_EQ(daemon.request("PUT", path, "older").status, 201);
  const std::string old_tag = daemon.request("HEAD", path).header("etag");
  EXPECT_EQ(refusal(daemon.request("PUT", path, "x", {"If-None-Match: *"})), "412 file_exists");
  EXPECT_EQ(daemon.request("PUT", path, bytes, {"Transfer-Encoding: chunked", "Expect: 100-continue"}).status, 200);
  EXPECT_TRUE(read_file(daemon.media("new/clip.MP4")) == bytes);

  const Message whole = daemon.request("GET", path);
  EXPECT_TRUE(whole.body == bytes);
  EXPECT_EQ(whole.header("content-type"), "video/mp4");
  EXPECT_EQ(daemon.request("HEAD", path).header("content-length"), "700001");
  const Message part = daemon.request("GET", path, "", {"Range: bytes=1000-400000"});
  EXPECT_EQ(part.status, 206);
  EXPECT_EQ(part.header("content-range"), "bytes 1000-400000/700001");
  EXPECT_TRUE(part.body == bytes.substr(1000, 399001));
  const Message past = daemon.request("GET", path, "", {"Range: bytes=700001-"});
  EXPECT_EQ(refusal(past), "416 range_not_satisfiable");
  EXPECT_EQ(past.header("content-range"), "bytes */700001");
  EXPECT_EQ(daemon.request("GET", path, "", {"Range: bytes=0-1", "If-Range: " + old_tag}).status, 200);
  EXPECT_EQ(daemon.request("GET", path, "", {"If-None-Match: " + whole.header("etag")}).status, 304);
}

TEST(Media, LargeFilesPassInConstantMemory) {
  const Daemon daemon(kNoWorkers);
  const auto round_trip = [&](const char* size) {
    const auto result = run_shell(
        "head -c $SIZE /dev/zero | curl -fsS -T - $URL; curl -fsS $URL | cmp - media/big",
        {daemon.folder(), {"URL=" + daemon.url() + "/v1/media/big", std::string("SIZE=") + size, "no_proxy=*"}});
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return peak_kib(daemon.process().pid());
  };
  const long small = round_trip("4M");
  EXPECT_LT(round_trip("96M") - small, 32 << 10);
}

TEST(Media, AnInterruptedUploadLeavesTheOldFile) {
  Daemon daemon(kNoWorkers);
  const auto begin = [](Socket& client) {
    client.send("PUT /v1/media/in.y4m HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 9000000\r\n\r\n");
    EXPECT_EQ(client.read_message().status, 100);
    client.send(noise(500000));
  };
  {
    Socket leaver = Socket::to_port(daemon.port());
    begin(leaver);
  }
  Socket client = Socket::to_port(daemon.port());
  begin(client);
  EXPECT_EQ(daemon.get("/v1/media")["entries"].size(), 1);
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_EQ(list_files(daemon.media()), Words{"in.y4m"});
  EXPECT_TRUE(read_file(daemon.media("in.y4m")) == tiny_clip());
}

TEST(Media, AwkwardNamesWorkFromUploadThroughAJobToTheListing) {
  const Daemon daemon;
  const std::string encoded = "-a%20b%3A%25d%2B%3F%23%E5%8B%95%0A.y4m";
  const std::string name = "-a b:%d+?#動\n.y4m";
  EXPECT_EQ(daemon.request("PUT", "/v1/media/d/" + encoded, tiny_clip()).header("location"), "/v1/media/d/" + encoded);
  EXPECT_EQ(daemon.run(tiny_job("d/sub/" + name, "d/" + name))["state"], "succeeded");
  EXPECT_EQ(daemon.request("GET", "/v1/media/d/sub/" + encoded).status, 200);

  const json first = daemon.get("/v1/media/d?limit=1");
  ASSERT_EQ(first["entries"].size(), 1);
  EXPECT_EQ(first["entries"][0]["name"], name);
  EXPECT_EQ(first["entries"][0]["bytes"], tiny_clip().size());
  const json second = daemon.get("/v1/media/d/?limit=1&cursor=" + first["next_cursor"].get<std::string>());
  EXPECT_EQ(second["entries"][0]["type"], "folder");
  EXPECT_EQ(second["next_cursor"], nullptr);
}

TEST(Media, NoPathLeavesTheFolderOrReachesTheDatabase) {
  const Daemon daemon(no_workers_and({"--data", "media/data"}));
  write_file(daemon.folder() + "/secret", "classified");
  std::filesystem::create_symlink("../secret", daemon.media("link"));
  std::filesystem::create_symlink(daemon.folder(), daemon.media("up"));
  for (const std::string& path : Words{"../secret", "%2e%2e/secret", "..%2Fsecret", daemon.folder() + "/secret", "link",
                                       "up/secret", "data/stretchd.db", "in.y4m%00.png"}) {
    for (const char* method : {"GET", "PUT"}) {
      const int status = daemon.request(method, "/v1/media/" + path, "x").status;
      EXPECT_TRUE(status == 400 || status == 403) << method << " " << path << ": " << status;
    }
  }
  EXPECT_EQ(read_file(daemon.folder() + "/secret"), "classified");
  EXPECT_EQ(daemon.get("/v1/media/")["entries"].size(), 1);
  EXPECT_EQ(refusal(daemon.request("GET", "/v1/media/gone")), "404 file_not_found");
}

TEST(Media, NothingUploadedIsServedAsAPage) {
  const Daemon daemon(kNoWorkers);
  for (const char* name : {"a.html", "a.svg", "a.js", "mp4"}) {
    write_file(daemon.media(name), "<script>alert(1)</script>");
    const Message file = daemon.request("GET", fmt::format("/v1/media/{}", name));
    EXPECT_EQ(file.header("content-type"), "application/octet-stream");
    EXPECT_EQ(file.header("x-content-type-options"), "nosniff");
  }
}

TEST(Media, IfMatchGuardsAgainstAChangedFile) {
  const Daemon daemon({"--workers", "0"});
  daemon.request("PUT", "/v1/media/a", "one");
  const std::string tag = "If-Match: " + daemon.request("GET", "/v1/media/a").header("etag");
  const std::string etag = tag.substr(tag.find('"'));
  EXPECT_EQ(refusal(daemon.request("GET", "/v1/media/a", "", {"If-Match: W/" + etag})), "412 file_changed");
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/a", "x", {"If-Match: \"x\", W/" + etag})), "412 file_changed");
  EXPECT_EQ(daemon.request("GET", "/v1/media/a", "", {"If-Match: W/" + etag + ", " + etag}).status, 200);
  EXPECT_EQ(daemon.request("PUT", "/v1/media/a", "second", {tag}).status, 200);
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/a", "third", {tag})), "412 file_changed");
  EXPECT_EQ(refusal(daemon.request("GET", "/v1/media/a", "", {tag})), "412 file_changed");
  EXPECT_EQ(refusal(daemon.request("PUT", "/v1/media/b", "new", {"If-Match: *"})), "412 file_changed");
  EXPECT_EQ(daemon.request("GET", "/v1/media/a").body, "second");
}

}  // namespace
}  // namespace stretchd::test
