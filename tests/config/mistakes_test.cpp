#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "config/job_document.hpp"
#include "config/settings.hpp"
#include "config/spelling.hpp"
#include "tests/config/error_of.hpp"

namespace stretchd::config {
namespace {

using test::mentions;

test::Caught refusal(const std::string& document, const Presets& presets = built_in_presets()) {
  return test::error_of([&] { std::ignore = read_job(document, {}, presets); });
}

/// An indented document whose array of outputs holds `lines`.
std::string with_outputs(const std::string& lines) {
  return "{\n  \"input\": {\"url\": \"a.mov\"},\n  \"outputs\": [\n" + lines + "\n  ]\n}\n";
}

/// The text as `curl -d @FILE` sends it.
std::string joined(std::string text) {
  std::erase(text, '\n');
  return text;
}

TEST(JoinedComments, AGuessThatWouldTurnOnOverwriteIsRefused) {
  Presets presets = built_in_presets();
  presets.push_back({.name = "again", .keys = R"({"overwrite": true})"});
  for (const char* lines : {
           "    {\n    // never    \"overwrite\": true,\n    \"url\": \"b.mp4\"\n    }",
           "    {\n    \"url\": \"b.mp4\",\n    // never    \"overwrite\": true\n    }",
           "    {\n    // never    \"overwrite\": true,\n\"url\": \"b.mp4\"}",
           "    {\n    // never    \"OverWrite\"    :    \"yes\",\n    \"url\": \"b.mp4\"}",
           "    {\n    // never    \"width\": 2,  \"\\u006fverwrite\": 1,\n    \"url\": \"b.mp4\"}",
           "    {\n    // never    \"overwrite\": true, // not this\n    \"url\": \"b.mp4\"}",
           "    {\n    // never    \"preset\": \"again\",\n    \"url\": \"b.mp4\"}",
           "\t{\n\t// never\t\"overwrite\": true,\n\t\"url\": \"b.mp4\"}",
           "    // old    {\"url\": \"c.mp4\", \"overwrite\": true},\n    {\"url\": \"b.mp4\"}",
       }) {
    const Job meant = read_job(with_outputs(lines), {}, presets);
    ASSERT_FALSE(meant.outputs.at(0).overwrite) << lines;
    EXPECT_TRUE(meant.warnings.empty());
    const test::Caught error = refusal(joined(with_outputs(lines)), presets);
    EXPECT_EQ(error.code, "malformed_json") << lines;
    EXPECT_EQ(error.pointer, "/outputs/0/overwrite") << lines;
    EXPECT_TRUE(mentions(error.detail, "--data-binary"));
  }
}

TEST(JoinedComments, AnOverwriteThatNoGuessDecidesIsKeptWithAWarning) {
  for (const char* lines : {
           "    {\n    \"url\": \"b.mp4\", // wide\n    \"width\": 2,\n    \"overwrite\": true\n    }",
           "    {\n    \"overwrite\": true, // again\n    \"url\": \"b.mp4\"\n    }",
           "    // the only one\n    {\"url\": \"b.mp4\", \"overwrite\": true}",
           "    // first\n    {\n      \"url\": \"b.mp4\",\n      \"overwrite\": true\n    },\n    {\"url\": "
           "\"c.mp4\"}",
       }) {
    const Job job = read_job(joined(with_outputs(lines)));
    EXPECT_EQ(job_to_json(job), job_to_json(read_job(with_outputs(lines)))) << lines;
    ASSERT_EQ(job.warnings.size(), 1U) << lines;
    EXPECT_TRUE(mentions(job.warnings[0], "had to be guessed"));
  }
}

TEST(JoinedComments, CommentsWhoseEndIsCertainGiveNoWarning) {
  EXPECT_TRUE(read_job(R"({"input": {"url": "http://h/a"}, /* c */ "outputs": [{"url": "b"}]} // d)").warnings.empty());
}

TEST(JoinedComments, TooManyReadingsToCheckAreRefusedOnlyBesideOverwrite) {
  std::string members;
  for (int i = 0; i < 250; ++i) {
    members.append("  // c  \"").append(std::to_string(i)).append("\": \"").append(2000, 'x').append("\",");
  }
  const std::string start = R"({"labels": {)" + members + R"(}, "input": {"url": "a"}, "outputs": [{"url": "b")";
  EXPECT_EQ(read_job(start + "}]}").labels.size(), 250U);
  EXPECT_EQ(refusal(start + R"(, "overwrite": true}]})").pointer, "/outputs/0/overwrite");
}

TEST(ResubmittedSpec, IsRefusedWhereverASecretIsHiddenButStillLoadsFromTheStore) {
  const Json clean = Json::parse(R"({"input": {"url": "a"}, "outputs": [{"url": "b"}, {"url": "c"}],
                                     "webhook": {"url": "http://h/"}})");
  for (const char* pointer :
       {"/input/url", "/outputs/1/url", "/outputs/1/master_playlist", "/webhook/url", "/webhook/secret"}) {
    for (const char* url : {"http://u:p@h/a", "https://token@h/a", "http://h/a?sig=1&mode=x", "http://h/a?bare",
                            "http://h/a#part", "rtmp://h/live/key", "RTMPS://h/key?mode=x", "srt://h:1?passphrase=p"}) {
      Json document = clean;
      document[Json::json_pointer(pointer)] = url;
      const std::string spec = redacted_job_json(read_job(document.dump())).dump();
      const test::Caught error = refusal(spec);
      EXPECT_EQ(error.pointer, pointer) << spec;
      EXPECT_TRUE(mentions(error.detail, "retry"));
      EXPECT_EQ(job_to_json(read_accepted_job(spec)).dump(), spec);
    }
  }
}

TEST(ResubmittedSpec, AsterisksThatHideNothingAreAccepted) {
  for (const char* url : {"***", "a/***", "a?b=***", "http://h/***", "http://u:a***b@h/", "http://h/?q=****",
                          "rtmp://h/***/key", "http://h/?q=%2A%2A%2A"}) {
    const Json document{{"input", {{"url", url}}}, {"outputs", {{{"url", "b"}}}}};
    EXPECT_EQ(read_job(document.dump()).input.url, url);
  }
}

TEST(Labels, NullMeansNotGiven) {
  const Job job = read_job(R"({"input": {"url": "a"}, "outputs": [{"url": "b"}], "labels": {"a": null, "b": ""}})");
  EXPECT_EQ(job_to_json(job)["labels"].dump(), R"({"b":""})");
}

TEST(Suggestions, AreMadeOnlyForWhatIsClose) {
  const std::vector<std::string_view> names{"--bitrate",     "--crf",           "--codec",  "--scaling", "--rtl",
                                            "--audio-codec", "--keep-location", "--filter", "--size",    "--start"};
  const std::pair<const char*, const char*> cases[] = {{"--bitrat", "--bitrate"},
                                                       {"--birtate", "--bitrate"},
                                                       {"--video-bitrate", "--bitrate"},
                                                       {"--vcodec", "--codec"},
                                                       {"--scale", "--scaling"},
                                                       {"--cfr", "--crf"},
                                                       {"--rotate", ""},
                                                       {"--crop", ""},
                                                       {"--audio-delay", ""},
                                                       {"--keep-aspect", ""},
                                                       {"--folder", ""},
                                                       {"--shortly", ""},
                                                       {"--stop", ""},
                                                       {"-x", ""}};
  for (const auto& [typed, expected] : cases) EXPECT_EQ(nearest_name(typed, names), expected) << typed;
}

TEST(UnknownVariables, GetAWarningThatSuggestsTheNameAndHidesTheValue) {
  const std::vector<std::string> warnings =
      load_settings({.environment = {"STRETCHD_MAX_QEUE=5", "stretchd_token=hunter2", "STRETCHD_COLOUR=1"}}).warnings;
  ASSERT_EQ(warnings.size(), 3U);
  EXPECT_TRUE(mentions(warnings[0], "STRETCHD_MAX_QEUE"));
  EXPECT_TRUE(mentions(warnings[0], "Did you mean STRETCHD_MAX_QUEUE?"));
  EXPECT_TRUE(mentions(warnings[1], "Did you mean STRETCHD_TOKEN?"));
  EXPECT_FALSE(mentions(warnings[1], "hunter2"));
  EXPECT_FALSE(mentions(warnings[2], "Did you mean"));
}

TEST(UnknownVariables, ThoseOfKubernetesDockerAndTheProjectGetNone) {
  const Settings settings = load_settings(
      {.environment = {"STRETCHD_PORT=tcp://10.0.0.1:8080", "STRETCHD_SERVICE_HOST=10.0.0.1",
                       "STRETCHD_SERVICE_PORT=8080", "STRETCHD_SERVICE_PORT_HTTP=8080",
                       "STRETCHD_PORT_8080_TCP_ADDR=10.0.0.1", "STRETCHD_NATS_PORT=tcp://10.0.0.2:4222",
                       "STRETCHD_NATS_SERVICE_HOST=10.0.0.2", "STRETCHD_NAME=/web/stretchd", "STRETCHD_1_ENV_TZ=UTC",
                       "STRETCHD_ISA=scalar", "STRETCHD_SHARED=/s", "STRETCHD_MAX_QUEUE=5",
                       "STRETCHD_CONFIG=", "STRETCHD_EMPTY=", "STRETCHDX=1", "HOME=/"}});
  EXPECT_EQ(settings.warnings, std::vector<std::string>());
}

}  // namespace
}  // namespace stretchd::config
