#include <fmt/core.h>

#include <filesystem>

#include "tests/compatibility/recorded.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

/// The status and code with which a job is refused or fails, as in "409 output_exists".
std::string error_of(const Daemon& daemon, const std::string& document) {
  const Message answer = daemon.request("POST", "/v1/jobs", document);
  if (answer.status != 201) return refusal(answer);
  const json job = daemon.await_end(json::parse(answer.body).at("id"));
  if (job.at("state") != "failed") return job.dump();
  return fmt::format("{} {}", job.at("error").at("status").get<int>(), job.at("error").at("code").get<std::string>());
}

class ReleasedErrors : public testing::Test {
 protected:
  const json names = release_1_json("names/errors.json");
  const std::string unused_port = std::to_string(reserve_port());
};

TEST_F(ReleasedErrors, EachBadJobGivesItsCodeAndStatus) {
  const Daemon daemon({"--max-pixels", "1000000"});
  std::filesystem::create_directory(daemon.media("folder"));
  write_file(daemon.media("empty.mp4"), "");
  write_file(daemon.media("junk.mp4"), "This is not a video.");
  write_file(daemon.media("list.ffconcat"), "ffconcat version 1.0\nfile in.y4m\n");
  write_file(daemon.media("no_frames.y4m"), tiny_clip(0));
  write_file(daemon.media("large.y4m"), "YUV4MPEG2 W2000 H2000 F25:1 Ip A1:1 C420mpeg2\nFRAME\n");
  ffmpeg("-f lavfi -i sine=d=0.1 audio.wav", daemon.media());

  for (const auto& [error, change] : names.at("jobs").items()) {
    json document = tiny_job("a.mp4");
    document["input"].merge_patch(change.value("input", json::object()));
    document["outputs"][0].merge_patch(change.value("output", json::object()));
    EXPECT_EQ(error_of(daemon, filled(document.dump(), {{"PORT", unused_port}})), error);
  }
}

TEST_F(ReleasedErrors, EachBadRequestGivesItsCodeAndStatus) {
  const Daemon daemon({"--workers", "0", "--max-queue", "1", "--max-body", "10K"});
  const Message queued = daemon.request("POST", "/v1/jobs", tiny_job("a.mp4").dump(), {"Idempotency-Key: used"});
  const std::map<std::string, std::string> values{{"QUEUED", json::parse(queued.body).at("id")},
                                                  {"DOCUMENT", tiny_job("b.mp4").dump()},
                                                  {"LONG", std::string(40000, 'x')}};
  for (const auto& [error, listed] : names.at("requests").items()) {
    Words words;
    for (const json& word : listed) words.push_back(filled(word, values));
    if (words.size() < 3) words.resize(3);
    EXPECT_EQ(refusal(daemon.request(words[0], words[1], words[2], {words.begin() + 3, words.end()})), error);
  }
}

TEST_F(ReleasedErrors, EachBadCommandGivesItsCode) {
  const Daemon daemon;
  write_file(daemon.folder() + "/large.json", std::string(2 << 20, ' '));
  for (const auto& [code, listed] : names.at("commands").items()) {
    const std::string arguments = filled(listed, {{"PORT", unused_port}, {"TAKEN", std::to_string(daemon.port())}});
    EXPECT_EQ(error_code_of(arguments, daemon.folder()), code);
  }
}

TEST_F(ReleasedErrors, TheOtherCodesAreStillInTheProgram) {
  const std::string program = read_file(stretchd_path());
  for (const json& code : names.at("others")) {
    EXPECT_NE(program.find(code.get<std::string>() + '\0'), std::string::npos) << code;
  }
}

}  // namespace
}  // namespace stretchd::test
