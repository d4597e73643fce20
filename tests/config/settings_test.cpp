#include "config/settings.hpp"

#include <sstream>

#include "config/host.hpp"
#include "tests/config/error_of.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace stretchd::config {
namespace {

using test::mentions;

test::Caught refusal(const SettingSources& sources) {
  return test::error_of([&] { std::ignore = load_settings(sources); });
}

auto numbers_of(const Settings& s) {
  return std::tuple(s.listen.port, s.log_level, s.log_format, s.retention_seconds, s.drain_seconds,
                    s.stall_timeout_seconds, s.worker_memory_bytes, s.webhook_retry_seconds,
                    s.job_limits.json.max_bytes, s.job_limits.json.max_depth, s.max_upload_bytes,
                    s.job_limits.max_pixels, s.job_limits.max_outputs, s.max_queue, s.max_connections,
                    s.request_timeout_seconds, s.idle_timeout_seconds);
}

TEST(Settings, FlagsWinOverVariablesAndVariablesOverTheFile) {
  const test::TempDir folder;
  test::write_file(folder / "c.json",
                   "\xef\xbb\xbf{\r\n// c\r\n\"Workers\": \"1\", \"max_queue\": 1.0, \"drain\": \"1m\","
                   "\"allow_host\": [\"file.test\"], \"media\": \"clips\", \"data\": \"/d\"}");
  const Settings settings = load_settings(
      {.flags = {{"workers", {"3"}}},
       .environment = {"STRETCHD_CONFIG=" + folder / "c.json", "STRETCHD_WORKERS=2", "STRETCHD_MAX_QUEUE=2",
                       "STRETCHD_DRAIN=", "STRETCHD_ALLOW_HOST=A.test, *.b.test [0::1]", "STRETCHD_OTHER=1"}});
  EXPECT_EQ(settings.workers, 3);
  EXPECT_EQ(settings.max_queue, 2);
  EXPECT_EQ(settings.drain_seconds, 60);
  EXPECT_EQ(settings.allowed_hosts, (std::vector<std::string>{"a.test", "*.b.test", "::1"}));
  EXPECT_EQ(settings.media, folder / "clips");
  EXPECT_EQ(settings.data, "/d");
}

TEST(Settings, EachLimitReachesItsOwnMember) {
  const Settings settings = load_settings({.flags = {{"listen", {"[::1]:1"}},
                                                     {"log_level", {"WARN"}},
                                                     {"log_format", {"json"}},
                                                     {"retention", {"2d"}},
                                                     {"drain", {"3"}},
                                                     {"stall_timeout", {"4s"}},
                                                     {"worker_memory", {"5GB"}},
                                                     {"webhook_retry", {"250ms"}},
                                                     {"max_body", {"7k"}},
                                                     {"max_json_depth", {"8"}},
                                                     {"max_upload", {"9MiB"}},
                                                     {"max_pixels", {"10"}},
                                                     {"max_outputs", {"11"}},
                                                     {"max_queue", {"12"}},
                                                     {"max_connections", {"13"}},
                                                     {"request_timeout", {"14"}},
                                                     {"idle_timeout", {"15"}}}});
  EXPECT_EQ(settings.listen.host, "::1");
  EXPECT_EQ(numbers_of(settings), std::tuple(1, LogLevel::warning, LogFormat::json, 172800, 3, 4, 5000000000, 0.25,
                                             7168U, 8, 9437184, 10, 11, 12, 13, 14, 15));
}

TEST(Settings, TheExampleAndTheManualHaveEverySetting) {
  const std::string example = STRETCHD_SOURCE_DIR "/config/stretchd.example.json";
  EXPECT_EQ(numbers_of(load_settings({.config_file = example})), numbers_of({}));
  const std::string manual = test::read_file(STRETCHD_SOURCE_DIR "/docs/settings.md");
  for (const SettingInfo& setting : describe_settings()) {
    EXPECT_TRUE(mentions(test::read_file(example), '"' + setting.key));
    EXPECT_NE(manual.find('`' + setting.flag + '`'), std::string::npos) << setting.flag;
  }
}

TEST(Settings, ATokenFileIsReadAsSavedAndYieldsToAHigherToken) {
  const test::TempDir folder;
  test::write_file(folder / "token", "\xef\xbb\xbfsesame\r\n");
  const std::string variable = "STRETCHD_TOKEN_FILE=" + folder / "token";
  EXPECT_EQ(load_settings({.environment = {variable}}).token, "sesame");
  EXPECT_EQ(load_settings({.flags = {{"token", {"flag"}}}, .environment = {variable}}).token, "flag");
  EXPECT_TRUE(mentions(refusal({.environment = {variable, "STRETCHD_TOKEN=a"}}).detail, "Both"));
  test::write_file(folder / "token", "\n");
  EXPECT_EQ(refusal({.environment = {variable}}).code, "invalid_value");
}

TEST(Settings, ABadValueNamesItsSource) {
  const test::TempDir folder;
  test::write_file(folder / "c.json", R"({"wokers": 1})");
  EXPECT_TRUE(
      mentions(refusal({.config_file = folder / "c.json"}).detail, "c.json\": Unknown key \"wokers\". Did you mean"));
  EXPECT_EQ(refusal({.config_file = folder / "none.json"}).code, "file_unreadable");
  EXPECT_TRUE(mentions(refusal({.environment = {"STRETCHD_LISTEN=h:65536"}}).detail, "STRETCHD_LISTEN must be"));
  EXPECT_TRUE(mentions(refusal({.flags = {{"allow_host", {"http://a.test"}}}}).detail, "no scheme or port"));
  EXPECT_TRUE(mentions(refusal({.flags = {{"token", {""}}}}).detail, "--token must be"));
  EXPECT_FALSE(mentions(refusal({.flags = {{"token", {"open sesame"}}}}).detail, "sesame"));
}

TEST(HostPattern, MatchesWholeLabelsOnly) {
  EXPECT_TRUE(host_matches("A.test.", "a.test"));
  EXPECT_TRUE(host_matches("x.y.a.test", "*.a.test"));
  EXPECT_TRUE(host_matches("::1", "*"));
  for (const char* host : {"a.test", "xa.test", "x.a.test.other"}) EXPECT_FALSE(host_matches(host, "*.a.test")) << host;
  EXPECT_FALSE(host_matches("x.a.test", "a.test"));
  EXPECT_FALSE(host_matches("127.0.0.1", "*.0.0.1"));
}

TEST(Manual, ListsEveryErrorCode) {
  const std::string manual = test::read_file(STRETCHD_SOURCE_DIR "/docs/errors.md");
  std::istringstream codes(
      test::run_shell(R"sh(grep -rhzoP 'ErrorKind k\w+\s*\{\s*"\K\w+' config pipeline service | tr '\0' ' ')sh",
                      {.folder = STRETCHD_SOURCE_DIR})
          .out);
  int count = 0;
  for (std::string code; codes >> code; ++count) EXPECT_NE(manual.find('`' + code + '`'), std::string::npos) << code;
  EXPECT_GT(count, 20);
}

}  // namespace
}  // namespace stretchd::config
