#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "pipeline/core/read_observer.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/storage.hpp"
#include "tests/config/error_of.hpp"
#include "tests/pipeline/storage/flat_clip_test.hpp"
#include "tests/pipeline/storage/loopback_server.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

namespace storage = pipeline::storage;

constexpr const char* kHost = "127.0.0.1";

using HttpInput = FlatClipTest;

TEST_F(HttpInput, EachTransientFailureIsRetried) {
  // Some bytes get through between the failures, so that each of them is the first in a row.
  const std::vector<int> statuses{503, 408, 429, 500, 502, 504, 0};
  std::atomic<std::size_t> requests = 0;
  const LoopbackServer server(kHost, [&](const std::string& request) {
    const std::size_t number = requests++;
    if (number / 2 >= statuses.size()) return range_answer(request, flat_clip(kOld));
    if (number % 2 == 1) return range_answer(request, flat_clip(kOld)).substr(0, 50000);
    return statuses[number / 2] == 0 ? http_answer(200, "cut off").substr(0, 20)
                                     : http_answer(statuses[number / 2], "no");
  });
  transcode(server.url("/in.y4m"));
  EXPECT_EQ(frames_with(kOld), kFrames);
  EXPECT_EQ(requests, 2 * statuses.size() + 1);
}

TEST_F(HttpInput, AServerWithoutRangesIsAskedAgainFromTheStart) {
  std::atomic<int> requests = 0;
  const LoopbackServer server(kHost, [&](const std::string&) {
    return http_answer(200, flat_clip(kOld)).substr(0, requests++ == 0 ? 50000 : std::string::npos);
  });
  transcode(server.url("/in.y4m"));
  EXPECT_EQ(frames_with(kOld), kFrames);
}

TEST_F(HttpInput, ALastingRefusalIsNotRetriedAndCarriesItsStatus) {
  for (const auto& each : std::map<int, std::string>{
           {401, "network_error"}, {403, "network_error"}, {404, "input_not_found"}, {501, "network_error"}}) {
    const LoopbackServer server(kHost, [&](const std::string& request) {
      if (target_of(request) != "/list.m3u8") return http_answer(each.first, "no");
      return http_answer(200, "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts\n#EXT-X-ENDLIST\n");
    });
    for (const char* path : {"/in.mp4", "/list.m3u8"}) {
      const Error error = failure(server.url(path));
      EXPECT_EQ(error.kind().code, each.second) << error.what();
      EXPECT_EQ(error.peer_status(), each.first);
      EXPECT_FALSE(error.retryable());
    }
    EXPECT_EQ(server.connections(), 3);
  }
}

TEST_F(HttpInput, RetryAfterIsWaitedForUnlessItIsTooLong) {
  std::atomic<int> requests = 0;
  std::atomic<std::chrono::steady_clock::time_point> open_from;
  const LoopbackServer server(kHost, [&](const std::string& request) {
    if (target_of(request) == "/tomorrow") return http_answer(429, "", "Retry-After: 86400\r\n");
    const auto now = std::chrono::steady_clock::now();
    if (requests++ > 0) return now < open_from.load() ? http_answer(403, "") : range_answer(request, flat_clip(kOld));
    open_from = now + std::chrono::seconds(1);
    return http_answer(429, "", "Retry-After: 1\r\n");
  });
  EXPECT_NO_THROW(transcode(server.url("/in.y4m")));
  const Error error = failure(server.url("/tomorrow"));
  EXPECT_EQ(error.peer_status(), 429);
  EXPECT_TRUE(error.retryable());
  EXPECT_TRUE(says(error.what(), "86400 seconds"));
}

TEST_F(HttpInput, RetriesAreBoundedAndFewerOutsideAFileJob) {
  std::string url;
  const auto open = [&] { return error_of([&] { std::ignore = storage::storage_for(url, {})->read(url, {}, {}); }); };
  {
    const LoopbackServer server(kHost, [](const std::string&) { return http_answer(503, ""); });
    url = server.url("/a");
    EXPECT_TRUE(mentions(open().detail, "status 503. It was tried 3 times."));
    EXPECT_EQ(server.connections(), 3);
  }
  EXPECT_TRUE(mentions(open().detail, "It was tried 3 times.")) << "a refused connection";
}

TEST_F(HttpInput, AStopEndsThePauseBeforeARetry) {
  const LoopbackServer server(kHost, [](const std::string&) { return http_answer(503, "", "Retry-After: 50\r\n"); });
  std::stop_source stop;
  options_.stop = stop.get_token();
  int heartbeats = 0;
  options_.on_progress = [&](const pipeline::Progress&) {
    if (++heartbeats == 3) stop.request_stop();
  };
  EXPECT_EQ(failure(server.url("/in.mp4")).kind().code, "canceled");
  EXPECT_EQ(server.connections(), 1);
}

TEST_F(HttpInput, AnExpiredRedirectTargetIsAskedForAgain) {
  make_from("testsrc=s=320x240:d=0.4", "-c:v rawvideo -pix_fmt uyvy422 index_last.mov");
  std::atomic<int> signature = 0;
  const LoopbackServer server(kHost, [&](const std::string& request) {
    // Each signed URL works once, for a third of the file.
    if (target_of(request) == "/in.mov") return http_answer(302, "", fmt::format("Location: /{}\r\n", ++signature));
    if (target_of(request) != fmt::format("/{}", signature++)) return http_answer(403, "expired");
    return range_answer(request, read_file(dir_ / "index_last.mov")).substr(0, 500000);
  });
  transcode(server.url("/in.mov"));
  EXPECT_EQ(report_.outputs[0].frames, 10);
  EXPECT_GT(signature, 4);
}

TEST_F(HttpInput, AContentEncodingThatIsNoCompressionIsIgnored) {
  const LoopbackServer server(kHost, [](const std::string& request) {
    return range_answer(request, flat_clip(kOld), "Content-Encoding: UTF-8\r\n");
  });
  transcode(server.url("/in.y4m"));
  EXPECT_EQ(frames_with(kOld), kFrames);
}

TEST_F(HttpInput, HlsBehindACdnNeedsOneConnection) {
  make_video(2, "-c:v libx264 -g 5 -hls_time 0.2 -hls_list_size 0 -hls_segment_filename part%d plain.m3u8");
  make_video(2, "-c:v libx264 -g 5 -hls_time 0.2 -hls_list_size 0 -hls_flags single_file ranges.m3u8");
  ASSERT_EQ(run({"gzip", "plain.m3u8", "ranges.m3u8"}, {dir_.path()}).exit_code, 0);
  for (const std::string name : {"/plain.m3u8", "/ranges.m3u8"}) {
    const LoopbackServer cdn(kHost, [&](const std::string& request) {
      const std::string path = dir_.path().string() + target_of(request);
      std::string answer = http_answer(403, "no cookie");
      if (path.ends_with(".m3u8")) {
        answer = http_answer(200, read_file(path + ".gz"), "Content-Encoding: gzip\r\nSet-Cookie: pass=1\r\n");
      } else if (header_of(request, "Cookie") == "pass=1") {
        answer = range_answer(request, read_file(path));
      }
      return answer.replace(answer.find("close"), 5, "keep-alive");
    });
    transcode(cdn.url(name));
    EXPECT_EQ(report_.outputs[0].frames, 50) << name;
    EXPECT_EQ(cdn.connections(), 1) << name;
  }
}

/// A server that takes uploads as S3 does, after giving the answers in `first_answers_`.
class HttpOutput : public FlatClipTest {
 protected:
  HttpOutput() { write_file(in_, flat_clip(kOld)); }

  [[nodiscard]] std::vector<std::string> requests() {
    const std::lock_guard lock(mutex_);
    return requests_;
  }

  std::string in_ = dir_ / "in.y4m";
  std::vector<std::string> first_answers_;
  std::mutex mutex_;
  std::vector<std::string> requests_;
  LoopbackServer store_{kHost, [this](const std::string& request) {
                          const std::lock_guard lock(mutex_);
                          requests_.push_back(request);
                          if (requests_.size() <= first_answers_.size()) return first_answers_[requests_.size() - 1];
                          return http_answer(header_of(request, "Content-Length").empty() ? 411 : 200, "");
                        }};
};

TEST_F(HttpOutput, IsTheFastStartFileWithItsLengthAndType) {
  transcode(in_, dir_ / "local.mp4");
  transcode(in_, store_.url("/a.mp4?X-Amz-Signature=1"));
  transcode(in_, store_.url("/key"), R"(, "format": "matroska")");
  const std::vector<std::string> sent = requests();
  ASSERT_EQ(sent.size(), 2U);
  EXPECT_EQ(target_of(sent[0]), "/a.mp4?X-Amz-Signature=1");
  EXPECT_EQ(header_of(sent[0], "Content-Type"), "video/mp4");
  EXPECT_EQ(header_of(sent[1], "Content-Type"), "video/x-matroska");
  EXPECT_TRUE(body_of(sent[0]) == read_file(dir_ / "local.mp4"));
  EXPECT_LT(sent[0].find("moov"), sent[0].find("mdat"));
  EXPECT_EQ(sent[0].find("moof"), std::string::npos);
}

TEST_F(HttpOutput, IsSentAgainInFullAfterATransientFailure) {
  first_answers_ = {http_answer(503, "slow down"), http_answer(200, "cut off").substr(0, 60)};
  transcode(in_, store_.url("/a.mp4"));
  const std::vector<std::string> sent = requests();
  ASSERT_EQ(sent.size(), 3U);
  EXPECT_TRUE(sent[0] == sent[2]);
}

TEST_F(HttpOutput, AVersion2SignatureThatExcludesTheTypeIsMet) {
  first_answers_ = {http_answer(403, "SignatureDoesNotMatch")};
  transcode(in_, store_.url("/a.mp4?AWSAccessKeyId=a&Signature=b&Expires=1"));
  EXPECT_EQ(header_of(requests().at(1), "Content-Type"), "");
}

TEST_F(HttpOutput, ARefusedUploadReplacesNoFile) {
  first_answers_ = {http_answer(403, "expired")};
  write_file(dir_ / "out.mp4", "before");
  const config::Job job{.input = {.url = in_},
                        .outputs = {{.url = dir_ / "out.mp4", .overwrite = true}, {.url = store_.url("/a.mp4")}}};
  options_.on_progress = [&](const pipeline::Progress&) { EXPECT_EQ(read_file(dir_ / "out.mp4"), "before"); };
  try {
    std::ignore = pipeline::jobs::run_job(job, options_);
    ADD_FAILURE() << "it succeeded";
  } catch (const Error& error) {
    EXPECT_EQ(error.pointer(), "/outputs/1/url");
    EXPECT_EQ(error.peer_status(), 403);
    EXPECT_FALSE(error.retryable());
  }
  EXPECT_EQ(read_file(dir_ / "out.mp4"), "before");
  EXPECT_EQ(list_files(dir_.path()), (std::vector<std::string>{"in.y4m", "out.mp4"}));
}

TEST_F(HttpOutput, NothingIsSentOrNamedBeforeTheCommit) {
  options_.access = {dir_.path(), {kHost}};
  options_.on_finishing = [&](const pipeline::Report&) {
    EXPECT_EQ(list_files(dir_.path()), std::vector<std::string>{"in.y4m"});
    throw pipeline::canceled_error();
  };
  EXPECT_EQ(failure("in.y4m", store_.url("/a.mp4")).kind().code, "canceled");
  EXPECT_EQ(store_.connections(), 0);
}

TEST_F(HttpOutput, AnUploadReportsProgressAndCanBeStopped) {
  const LoopbackServer silent(kHost, [](const std::string&) { return ""; });
  std::stop_source stop;
  const auto file = storage::storage_for(silent.url("/a"), {})->stage(silent.url("/a"), {}, stop.get_token());
  storage::write_text(*file, flat_clip(kOld));
  int heartbeats = 0;
  const pipeline::ReadObserver observer([&] {
    if (++heartbeats == 3) stop.request_stop();
  });
  EXPECT_EQ(error_of([&] { file->commit(); }).code, "canceled");
}

}  // namespace
}  // namespace stretchd::test
