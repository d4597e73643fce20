#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <string>
#include <utility>

#include "tests/config/error_of.hpp"
#include "tests/service/harness/daemon.hpp"
#include "tests/support/media.hpp"
#include "tests/support/ports.hpp"

namespace stretchd::test {
namespace {

/// Answers every request with the start of in.y4m, and then sends a byte a second for as long as anyone reads.
constexpr const char* kTricklingServer = R"(
import http.server, time
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        clip = open('in.y4m', 'rb').read()
        self.send_response(200)
        self.send_header('Content-Length', len(clip))
        self.end_headers()
        sent = int(self.path.split('/')[1])
        self.wfile.write(clip[:sent])
        for at in range(sent, len(clip)):
            self.wfile.write(clip[at:at + 1])
            time.sleep(1)
server = http.server.ThreadingHTTPServer(('127.0.0.1', 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
)";

class CliMistakes : public testing::Test {
 protected:
  CliMistakes() { write_file(folder / "in.y4m", tiny_clip(500)); }

  /// Runs a line of bash in which `stretchd` is the program.
  [[nodiscard]] CommandResult shell(const std::string& line) const {
    return run_shell("PATH=$(dirname \"$PROGRAM\"):$PATH; " + line, {folder.path(), {"PROGRAM=" + stretchd_path()}});
  }
  [[nodiscard]] json plan_warnings(const std::string& arguments) const {
    return json::parse(shell("stretchd plan " + arguments).out).at("warnings");
  }
  /// Checks that `command` ends at its timeout, and that the folder holds nothing new.
  void expect_timeout(const std::string& command) const {
    const CommandResult result = shell(command);
    EXPECT_EQ(result.exit_code, 1) << command;
    EXPECT_TRUE(mentions(result.err, "[job_timeout]")) << command;
    EXPECT_EQ(shell("ls -A").out, "in.y4m\n") << command;
  }

  TempDir folder;
};

TEST_F(CliMistakes, AKeyThatCannotDoWhatWasMeantGetsOneWarning) {
  make_clip(folder / "a.mp4", {.audio = true});
  const std::pair<const char*, const char*> cases[] = {
      {"--bitrate 2000", "video.bitrate is 2000 bits a second"},
      {"--bitrate 20000 --size 1920x1080", "\"20000k\""},
      {"--audio-bitrate 1280", "audio.bitrate is 1280 bits a second"},
      {"--audio-codec opus --audio-bitrate 900k", "the most that Opus takes"},
      {"--focus 0,0", "focus has no effect"},
      {"--focus 0,0 --scaling stretch", "focus has no effect"},
      {"--rtl", "rtl has no effect"},
      {"--scaling fill --background blur", "background has no effect"},
      {"--scaling stretch --background ff0000", "background has no effect"},
      {"--codec prores --speed slow", "video.speed has no effect"},
  };
  for (const auto& [flags, expected] : cases) {
    const json warnings = plan_warnings(std::string("a.mp4 ") + flags);
    ASSERT_EQ(warnings.size(), 1U) << flags << warnings;
    EXPECT_TRUE(mentions(warnings[0].get<std::string>(), expected));
  }
  for (const char* flags :
       {"--bitrate 300k --size 1920x1080 --audio-bitrate 16k --speed slow", "--focus 0,0 --background blur",
        "--focus 0,0 --scaling fill --no-upscale --background ff0000", "--rtl --scaling none"}) {
    EXPECT_EQ(plan_warnings(std::string("a.mp4 ") + flags), json::array()) << flags;
  }
  EXPECT_TRUE(mentions(shell("stretchd convert a.mp4 b.mp4 -q --bitrate 2000").err, "far too low"));
  EXPECT_TRUE(mentions(shell("stretchd preview a.mp4 b.png --focus 0,0").err, "focus has no effect"));
}

TEST_F(CliMistakes, EveryCommandShowsThatACommentsEndWasGuessed) {
  const std::string job = R"( --job - <<< '{  "input": {"url": "in.y4m"},  // small  "outputs": [{"url": "a.yuv"}]}')";
  EXPECT_TRUE(mentions(plan_warnings(job).dump(), "guessed"));
  EXPECT_TRUE(mentions(shell("stretchd preview a.png" + job).err, "guessed"));
  const CommandResult result = shell("stretchd convert --json" + job);
  EXPECT_TRUE(mentions(result.err, "guessed"));
  EXPECT_TRUE(mentions(json::parse(result.out).at("warnings").dump(), "guessed"));
}

TEST_F(CliMistakes, NoTargetKeepsTheSizeAndEveryCommandTakesQuiet) {
  const CommandResult result = shell(
      "stretchd convert in.y4m a.mp4 --crf 20 -q --timeout 1h; stretchd convert a.mp4 all/ -q; "
      "stretchd preview -q a.mp4 a.png; stretchd plan -q a.mp4");
  ASSERT_EQ(result.exit_code, 0) << result.err;
  EXPECT_EQ(result.err, "");
  const json video = probe_stream(folder / "all/a.mp4");
  EXPECT_EQ(video["width"], 32);
  EXPECT_EQ(video["height"], 16);
  EXPECT_FALSE(mentions(shell("stretchd serve --rotate 90").err, "Did you mean"));
}

TEST_F(CliMistakes, TheTimeoutEndsAnInputThatTricklesAndLeavesNothing) {
  const Child server({"/usr/bin/python3", "-c", kTricklingServer}, {folder.path()});
  ASSERT_TRUE(wait_until([&] { return server.out().ends_with('\n'); }));
  const std::string host = "http://127.0.0.1:" + std::to_string(std::stoi(server.out()));
  expect_timeout("stretchd convert " + host + "/0/in.y4m out/a.mp4 --timeout 0.3");
  expect_timeout("stretchd plan " + host + "/0/in.y4m --timeout 0.3");
  expect_timeout("stretchd preview " + host + "/300000/in.y4m a.png --at 19 --timeout 0.3");
  const std::string job =
      R"( --job - <<< '{"input": {"url": ")" + host + R"(/0/in.y4m"}, "outputs": [{"url": "a.mp4"}])";
  expect_timeout("stretchd convert" + job + R"(, "timeout": "300ms"}')");
  expect_timeout("stretchd convert --timeout 0.3" + job + "}'");
  expect_timeout("stretchd convert - a.mp4 --timeout 0.3 < <(head -c 9999 in.y4m; while printf x; do sleep 1; done)");
  expect_timeout("stretchd convert " + host + "/300000/in.y4m out/a.m3u8 --timeout 1");
}

TEST_F(CliMistakes, TheTimeoutEndsALiveJobToo) {
  const CommandResult result =
      shell("stretchd convert udp://127.0.0.1:" + std::to_string(reserve_port()) + " a.ts --live --timeout 0.3");
  EXPECT_EQ(result.exit_code, 1);
  EXPECT_TRUE(mentions(result.err, "[job_timeout]"));
}

TEST_F(CliMistakes, MaxDurationBoundsEveryCommand) {
  for (const char* command : {"convert in.y4m a.mp4", "plan in.y4m", "preview in.y4m a.png"}) {
    const std::string line = std::string("stretchd ") + command;
    EXPECT_TRUE(mentions(shell(line + " --max-duration 10").err, "--max-duration")) << command;
    EXPECT_EQ(shell(line + " --max-duration 1m").exit_code, 0) << command;
  }
}

}  // namespace
}  // namespace stretchd::test
