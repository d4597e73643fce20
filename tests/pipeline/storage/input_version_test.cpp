#include <atomic>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "tests/pipeline/storage/flat_clip_test.hpp"
#include "tests/pipeline/storage/loopback_server.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;

class InputVersion : public FlatClipTest {
 protected:
  InputVersion() { reset_input(); }

  void reset_input() const {
    write_file(in_, flat_clip(kOld));
    fs::last_write_time(in_, long_ago_);
  }

  /// Calls `change` at the job's first report of progress, which comes when it has read the start of its input.
  void change_under_job(const std::function<void()>& change) {
    options_.on_progress = [change, done = std::make_shared<bool>()](const pipeline::Progress&) {
      if (!std::exchange(*done, true)) change();
    };
  }

  void write_in_place(std::ios::openmode mode, const std::string& bytes) const {
    std::ofstream(in_, mode | std::ios::binary) << bytes;
  }

  void rename_over() const {
    write_file(dir_ / "new", flat_clip(kNew));
    fs::rename(dir_ / "new", in_);
  }

  std::string in_ = dir_ / "in.y4m";
  fs::file_time_type long_ago_ = fs::file_time_type::clock::now() - std::chrono::hours(1);
};

TEST_F(InputVersion, AJobStartsOverHoweverItsFileIsReplaced) {
  const std::pair<const char*, std::function<void()>> changes[] = {
      {"cp", [&] { write_in_place(std::ios::trunc, flat_clip(kNew)); }},
      {"mv", [&] { rename_over(); }},
      {"same size and time", [&] {
         write_in_place(std::ios::in, flat_clip(kNew));
         fs::last_write_time(in_, long_ago_);
       }}};
  for (const auto& change : changes) {
    reset_input();
    change_under_job(change.second);
    transcode(in_);
    EXPECT_EQ(frames_with(kOld), 0) << change.first;
    EXPECT_EQ(frames_with(kNew), kFrames) << change.first;
  }
}

TEST_F(InputVersion, SoDoesAJobThatIsTooShortToSplit) {
  change_under_job([&] { write_in_place(std::ios::trunc, flat_clip(kNew)); });
  const config::Job job{.input = {.url = in_}, .outputs = {{.url = dir_ / "out.yuv"}}};
  EXPECT_TRUE(std::holds_alternative<pipeline::Report>(pipeline::jobs::run_or_split(job, options_, {"id"})));
  EXPECT_EQ(frames_with(kNew), kFrames);
}

TEST_F(InputVersion, AFileThatIsStillGrowingIsWaitedFor) {
  int appended = 0;
  options_.on_progress = [&](const pipeline::Progress&) {
    if (appended++ < 3) write_in_place(std::ios::app, flat_frame(kNew));
  };
  transcode(in_);
  EXPECT_EQ(frames_with(kOld), kFrames);
  EXPECT_EQ(frames_with(kNew), 3);
}

TEST_F(InputVersion, ARemovedFileIsReadToItsEnd) {
  change_under_job([&] { fs::remove(in_); });
  transcode(in_);
  EXPECT_EQ(frames_with(kOld), kFrames);
}

TEST_F(InputVersion, AJobThatCannotStartOverFailsOnlyIfVersionsWouldMix) {
  change_under_job([&] { write_in_place(std::ios::trunc, flat_clip(kNew)); });
  fs::create_symlink("/dev/null", dir_ / "device.yuv");
  const Error error = failure(in_, dir_ / "device.yuv");
  EXPECT_EQ(error.kind().code, "input_changed");
  EXPECT_TRUE(says(error.what(), "cannot start over"));

  change_under_job([&] { rename_over(); });
  EXPECT_NO_THROW(transcode(in_, dir_ / "device.yuv"));
}

TEST_F(InputVersion, APlaylistsSegmentCountsAsItsInput) {
  write_file(dir_ / "new.y4m", flat_clip(kNew));
  for (const std::string name : {"in", "new"}) {
    make(fmt::format("-i {0}.y4m -c:v libx264 -qp 0 -g 50 -hls_list_size 0 {0}.m3u8", name));
  }
  // The last segment comes from a server, which is asked for it once the others have been read.
  std::atomic<int> requests = 0;
  const LoopbackServer server("127.0.0.1", [&](const std::string& request) {
    for (int segment = requests++ == 0 ? 0 : 3; segment < 3; ++segment) {
      fs::rename(dir_ / fmt::format("new{}.ts", segment), dir_ / fmt::format("in{}.ts", segment));
    }
    return range_answer(request, read_file(dir_ / "new3.ts"));
  });
  std::string playlist = read_file(dir_ / "in.m3u8");
  write_file(dir_ / "in.m3u8", playlist.replace(playlist.find("in3.ts"), 6, server.url("/3.ts")));
  transcode(dir_ / "in.m3u8");
  EXPECT_EQ(frames_with(kNew), kFrames);
}

TEST_F(InputVersion, APlaylistThatIsReplacedAndLosesItsSegmentsStartsOver) {
  write_file(dir_ / "new.y4m", flat_clip(kNew));
  for (const std::string name : {"in", "new"}) {
    make(fmt::format("-i {0}.y4m -c:v libx264 -qp 0 -g 50 -hls_list_size 0 {0}.m3u8", name));
  }
  const LoopbackServer server("127.0.0.1", [&](const std::string& request) {
    if (fs::remove(dir_ / "in3.ts")) fs::rename(dir_ / "new.m3u8", dir_ / "in.m3u8");
    return range_answer(request, read_file(dir_ / "in2.ts"));
  });
  std::string playlist = read_file(dir_ / "in.m3u8");
  write_file(dir_ / "in.m3u8", playlist.replace(playlist.find("in2.ts"), 6, server.url("/2.ts")));
  transcode(dir_ / "in.m3u8");
  EXPECT_EQ(frames_with(kNew), kFrames);
}

struct Validators {
  const char* name;
  const char* old_header;
  const char* new_header;
  bool ranges = true;
};

TEST_F(InputVersion, ADownloadThatComesBackAsAnotherVersionStartsOver) {
  for (const Validators& each : {Validators{"strong", "ETag: \"1\"\r\n", "ETag: \"2\"\r\n"},
                                 Validators{"weak", "ETag: W/\"1\"\r\n", "ETag: W/\"2\"\r\n"},
                                 Validators{"date", "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n",
                                            "Last-Modified: Tue, 02 Jan 2024 00:00:00 GMT\r\n"},
                                 Validators{"no ranges", "ETag: \"1\"\r\n", "ETag: \"2\"\r\n", false}}) {
    std::atomic<int> requests = 0;
    const LoopbackServer ignoring_if_range("127.0.0.1", [&](const std::string& request) {
      const int number = requests++;
      if (number == 1) {
        EXPECT_EQ(header_of(request, "If-Range"), says(each.old_header, "ETag: \"") ? "\"1\"" : "") << each.name;
      }
      const std::string body = flat_clip(number == 0 ? kOld : kNew);
      const char* header = number == 0 ? each.old_header : each.new_header;
      const std::string answer = each.ranges ? range_answer(request, body, header) : http_answer(200, body, header);
      return number == 0 ? answer.substr(0, answer.size() / 2) : answer;
    });
    transcode(ignoring_if_range.url("/in.y4m"));
    EXPECT_EQ(frames_with(kOld), 0) << each.name;
    EXPECT_EQ(frames_with(kNew), kFrames) << each.name;
  }
}

TEST_F(InputVersion, ADownloadMustAlsoBeTheSameEachTimeItIsOpened) {
  std::atomic<int> requests = 0;
  const LoopbackServer server("127.0.0.1", [&](const std::string& request) {
    const bool is_first = requests++ == 0;
    return range_answer(request, flat_clip(is_first ? kOld : kNew, 5),
                        is_first ? "ETag: \"1\"\r\n" : "ETag: \"2\"\r\n");
  });
  transcode(server.url("/in.y4m"), {}, R"(, "source_rect": "auto")");
  const int with_change = requests.exchange(1);
  transcode(server.url("/in.y4m"), {}, R"(, "source_rect": "auto")");
  EXPECT_EQ(with_change, 2 * (requests - 1)) << "it did not run twice";
}

TEST_F(InputVersion, AnInputThatKeepsChangingFailsAndLeavesNothing) {
  std::atomic<int> requests = 0;
  const LoopbackServer server("127.0.0.1", [&](const std::string& request) {
    return range_answer(request, flat_clip(kOld), fmt::format("ETag: \"{}\"\r\n", requests++)).substr(0, 100000);
  });
  const Error error = failure(server.url("/in.y4m"));
  EXPECT_EQ(error.kind().code, "input_changed");
  EXPECT_EQ(error.pointer(), "/input/url");
  EXPECT_TRUE(error.retryable());
  EXPECT_EQ(requests, 8) << "two for each of four attempts";
  EXPECT_EQ(list_files(dir_.path()), std::vector<std::string>{"in.y4m"});
}

}  // namespace
}  // namespace stretchd::test
