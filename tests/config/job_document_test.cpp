#include "config/job_document.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"
#include "config/redact.hpp"
#include "tests/config/error_of.hpp"
#include "tests/support/files.hpp"
#include "tests/support/process.hpp"

namespace stretchd::config {
namespace {

using test::error_of;
using test::mentions;

std::string with_output(const std::string& members) {
  return R"({"input": {"url": "a.mov"}, "outputs": [{"url": "b.mp4", )" + members + "}]}";
}
Output output_of(const std::string& members) { return read_job(with_output(members)).outputs.at(0); }
test::Caught refusal(const std::string& document, const JobLimits& limits = {}) {
  return error_of([&] { std::ignore = read_job(document, limits); });
}
std::string canonical(const std::string& document) { return json_text(job_to_json(read_job(document))); }
std::string every_key() { return test::read_file(STRETCHD_SOURCE_DIR "/tests/fuzz/seeds/job/every_key.json"); }

void expect_every_key(const Job& job) {
  EXPECT_EQ(job.input.url, "rtmp://user:pass@host/app/key?token=1");
  EXPECT_EQ(job.input.aspect, (gpu::Ratio{239, 100}));
  EXPECT_EQ(job.input.deinterlace, Deinterlace::on);
  EXPECT_EQ(job.input.start_seconds, 90);
  EXPECT_EQ(job.input.duration_seconds, 2.5);
  EXPECT_EQ(job.input.rotate_degrees, 270);
  EXPECT_EQ(job.input.frame_rate, (gpu::Ratio{15, 1}));
  ASSERT_TRUE(job.input.raw);
  EXPECT_EQ(job.input.raw->size, (gpu::Size{64, 48}));
  EXPECT_EQ(job.input.raw->pixel_format, "nv12");
  EXPECT_EQ(job.input.raw->frame_rate, (gpu::Ratio{30000, 1001}));
  ASSERT_EQ(job.outputs.size(), 2U);
  const Output& out = job.outputs[0];
  EXPECT_EQ(out.format, "mp4");
  EXPECT_EQ(out.width, 1280);
  EXPECT_EQ(out.height, 720);
  EXPECT_EQ(out.scaling, gpu::Scaling::none);
  EXPECT_EQ(out.filter, gpu::Filter::lanczos);
  EXPECT_EQ(out.source_rect, (gpu::Rect{1, 2, 30, 40}));
  EXPECT_EQ(out.dest_rect, (gpu::Rect{0, 0, 640, 360}));
  EXPECT_EQ(out.background, 0xffff8000);
  EXPECT_TRUE(out.rtl && out.overwrite && !out.keep_location);
  EXPECT_EQ(out.video.codec, VideoCodec::hevc);
  EXPECT_EQ(out.video.encoder, "libx265");
  EXPECT_EQ(out.video.bits_per_second, 2500000);
  EXPECT_EQ(out.video.speed, Speed::slow);
  EXPECT_EQ(out.video.pixel_format, "yuv420p");
  EXPECT_EQ(out.video.frame_rate, (gpu::Ratio{30000, 1001}));
  EXPECT_EQ(out.video.keyframe_interval_seconds, 0.5);
  EXPECT_EQ(out.video.hdr, Hdr::keep);
  EXPECT_EQ(out.audio.codec, AudioCodec::opus);
  EXPECT_EQ(out.audio.bits_per_second, 96000);
  EXPECT_EQ(out.audio.track, (TrackChoice{false, {1, "pt-br"}}));
  EXPECT_TRUE(out.audio.merge);
  EXPECT_EQ(out.audio.channels, 2);
  EXPECT_EQ(out.audio.sample_rate_hz, 48000);
  EXPECT_TRUE(out.subtitles.track.none());
  EXPECT_TRUE(job.outputs[1].audio.track.all);
  EXPECT_EQ(job.outputs[1].subtitles.track, (TrackChoice{false, {"de", 2}}));
  EXPECT_EQ(job.outputs[1].aspect, (gpu::Ratio{37, 20}));
  EXPECT_EQ(job.outputs[1].video.crf, 30);
  EXPECT_EQ(job.outputs[1].scaling, gpu::Scaling::fill);
  EXPECT_EQ(job.outputs[1].focus, (gpu::Focus{0.5, 0.25}));
  EXPECT_TRUE(job.outputs[1].blur_background && !job.outputs[1].upscale && out.upscale && !out.blur_background);
  EXPECT_EQ(job.backend, Backend::cpu);
  EXPECT_EQ(job.priority, -3);
  EXPECT_EQ(job.timeout_seconds, 600);
  EXPECT_EQ(job.labels.at("a/b"), "é");
  ASSERT_TRUE(job.webhook);
  EXPECT_EQ(job.webhook->url, "https://h/x");
  EXPECT_EQ(job.webhook->secret, "s");
}

TEST(JobDocument, ReadsEveryKey) { expect_every_key(read_job(every_key())); }

TEST(JobDocument, EveryKeySurvivesBeingStored) {
  expect_every_key(read_job(canonical(every_key())));
  EXPECT_TRUE(read_job(canonical(with_output(R"("keep_location": true)"))).outputs[0].keep_location);
}

TEST(JobDocument, ValuesMayBeSpelledAsPeopleDo) {
  const std::string clean = canonical(with_output(R"("width": 1280, "scaling": "stretch", "keep_location": true)"));
  for (const char* members :
       {R"("width": "1280", "scaling": "Stretch", "keep_location": "TRUE")",
        R"("Width": 1280.0, "SCALING": "dxgi_scaling_stretch", "keepLocation": 1, "height": null)",
        R"("keep-location": "yes", "width": " 1.28e3 ", "scaling": " stretch", )"}) {
    EXPECT_EQ(canonical(with_output(members)), clean) << members;
  }
  EXPECT_EQ(output_of(R"("scaling": "DXGI_SCALING_ASPECT_RATIO_STRETCH")").scaling, gpu::Scaling::letterbox);
  EXPECT_EQ(output_of(R"("aspect": 1.7777777778)").aspect, (gpu::Ratio{16, 9}));
  EXPECT_EQ(output_of(R"("aspect": "1080x1920")").aspect, (gpu::Ratio{9, 16}));
  EXPECT_EQ(output_of(R"("background": "#F80")").background, 0xffff8800);
  EXPECT_EQ(output_of(R"("video": {"frame_rate": "23.98"})").video.frame_rate, (gpu::Ratio{24000, 1001}));
  EXPECT_EQ(output_of(R"("video": {"frame_rate": 12.5})").video.frame_rate, (gpu::Ratio{25, 2}));
  EXPECT_EQ(output_of(R"("video": {"frame_rate": 30})").video.frame_rate, (gpu::Ratio{30, 1}));
  EXPECT_EQ(output_of(R"("video": {"bitrate": "2 Mbit/s"})").video.bits_per_second, 2000000);
}

TEST(JobDocument, EveryUnicodeEncodingMeansTheSame) {
  const std::string clean = "{\r\n\"input\": {\"url\": \"é中🎬.mov\"}, // c\r\"outputs\": [{\"url\": \"b\"}]}\r\n";
  for (const char* encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"}) {
    for (const std::string mark : {"", "\xef\xbb\xbf"}) {
      const std::string bytes = test::run({"iconv", "-f", "UTF-8", "-t", encoding}, {.input = mark + clean}).out;
      EXPECT_EQ(read_job(bytes).input.url, "é中🎬.mov") << encoding;
    }
  }
  EXPECT_TRUE(mentions(refusal("{\"input\": {\"url\": \"caf\xe9.mov\"}}").detail, "save it as UTF-8"));
}

TEST(JobDocument, CommentMarksInsideStringsAreText) {
  EXPECT_EQ(read_job(R"({"input": {"url": "http://h/*a*/\"//,}"}, "outputs": [{"url": "b"}]})").input.url,
            "http://h/*a*/\"//,}");
}

TEST(JobDocument, CommentsSurviveCurlJoiningTheLines) {
  std::string document = R"(// Made for the web.
{
  // The phone's clip,
  // as it came.
  "input": {"url": "a.mov"},
  "outputs": [
    {
      "url": "b.mp4", // wide
      "width": 1280 // enough
    }
  ] // all
}
// The end, "really".
)";
  const std::string clean = canonical(document);
  std::erase(document, '\n');
  EXPECT_EQ(canonical(document), clean);
}

TEST(JobDocument, AJoinedCommentNeverSwitchesOnAKeyThatItHides) {
  for (const char* members :
       {R"(  // "overwrite": true,  "width": 2)", R"(  //   "overwrite": true,  "width": 2)",
        R"(  // or "overwrite": true,  "width": 2)", R"( // was:  "overwrite": true,  "width": 2)",
        R"(  // unsafe  //  "overwrite": true,  "width": 2)"}) {
    EXPECT_TRUE(mentions(refusal(with_output(members)).detail, "--data-binary")) << members;
  }
}

TEST(JobDocument, Utf16ThatCurlTruncatedSaysHowToSendIt) {
  EXPECT_TRUE(mentions(refusal("\xff\xfe{").detail, "--data-binary"));
  EXPECT_TRUE(mentions(refusal("\xff\xfe{\"input\":11}").detail, "--data-binary"));
}

TEST(JobDocument, MalformedJsonNamesItsPlaceButNoSecret) {
  EXPECT_TRUE(mentions(refusal("{\r\n /* é\n */ \"é\": 1 2}").detail, "line 3, column 12"));
  EXPECT_FALSE(mentions(refusal(R"({"webhook": {"secret": "hunter2\q"}})").detail, "hunter2"));
  for (const std::string& text : {std::string(), std::string("{"), std::string("{,}"), std::string("{} x"),
                                  std::string("{}\0x", 4), std::string("{} /* open"), std::string("[1e999]")}) {
    EXPECT_EQ(refusal(text).code, "malformed_json") << text;
  }
}

TEST(JobDocument, EachFaultHasItsCodePointerAndAdvice) {
  const struct {
    const char* members;
    const char* code;
    const char* pointer;
    const char* advice;
  } faults[] = {
      {R"("widht": 2)", "unknown_key", "/widht", "Did you mean \"width\""},
      {R"("scale": "none")", "unknown_key", "/scale", "Did you mean \"scaling\""},
      {R"("a/b~": 2)", "unknown_key", "/a~1b~0", "The keys here are: url"},
      {R"("preset": "x")", "invalid_value", "/preset", "landscape-1080p"},
      {R"("url": "c")", "duplicate_key", "/url", "twice"},
      {R"("URL": "c")", "duplicate_key", "/URL", "another spelling"},
      {R"("width": "wide")", "wrong_type", "/width", "whole number"},
      {R"("width": true)", "wrong_type", "/width", "not true"},
      {R"("width": "nan")", "wrong_type", "/width", "whole number"},
      {R"("video": [])", "wrong_type", "/video", "an object"},
      {R"("rtl": "maybe")", "wrong_type", "/rtl", "true or false"},
      {R"("width": 12.5)", "invalid_value", "/width", "whole number"},
      {R"("width": 0)", "invalid_value", "/width", "from 1 to 32768"},
      {R"("height": 18446744073709551615)", "invalid_value", "/height", "from 1 to 32768"},
      {R"("width": 32768, "height": 32768)", "limit_exceeded", "/height", "--max-pixels"},
      {R"("width": 640, "height": 480, "aspect": "16:9")", "invalid_value", "/aspect", "640x480"},
      {R"("aspect": "16:0")", "invalid_value", "/aspect", "16:9"},
      {R"("scaling": "leterbox")", "invalid_value", "/scaling", "Did you mean \"letterbox\""},
      {R"("background": "#12345")", "invalid_value", "/background", "#rrggbb"},
      {R"("source_rect": {"left": 9, "right": 9, "bottom": 4})", "invalid_value", "/source_rect", "empty"},
      {R"("source_rect": {"right": 9})", "missing_key", "/source_rect/bottom", "missing"},
      {R"("width": 64, "dest_rect": {"right": 66, "bottom": 4})", "rect_outside_picture", "/dest_rect", "64"},
      {R"("video": {"bitrate": 128})", "invalid_value", "/video/bitrate", "128k"},
      {R"("video": {"bitrate": "2 MB/s"})", "invalid_value", "/video/bitrate", "bits"},
      {R"("video": {"bitrate": "1M", "crf": 20})", "invalid_value", "/video/bitrate", "crf"},
      {R"("video": {"pixel_format": "gray,movie=x"})", "invalid_value", "/video/pixel_format", "letters"},
      {R"("audio": {"codec": "copy", "bitrate": "96k"})", "invalid_value", "/audio/bitrate", "copy"},
      {R"("audio": {"codec": "copy", "channels": 2})", "invalid_value", "/audio/channels", "copy"},
      {R"("audio": {"codec": "none", "track": 1})", "invalid_value", "/audio/track", "none"},
      {R"("audio": {"channels": 6})", "invalid_value", "/audio/channels", "from 1 to 2"},
      {R"("audio": {"sample_rate": 48})", "invalid_value", "/audio/sample_rate", "from 8000"},
      {R"("audio": {"track": -1})", "invalid_value", "/audio/track", "from 0"},
      {R"("audio": {"track": [0, "German"]})", "invalid_value", "/audio/track/1", "deu"},
      {R"("subtitles": {"track": []})", "invalid_value", "/subtitles/track", "empty"},
  };
  for (const auto& fault : faults) {
    const test::Caught error = refusal(with_output(fault.members));
    EXPECT_EQ(error.code, fault.code) << fault.members;
    EXPECT_EQ(error.pointer, std::string("/outputs/0") + fault.pointer);
    EXPECT_TRUE(mentions(error.detail, fault.advice));
  }
  EXPECT_EQ(refusal(R"({"input": {"url": "a", "rotate": 45}})").pointer, "/input/rotate");
  EXPECT_EQ(refusal("[]").code, "wrong_type");
  EXPECT_EQ(refusal("{}").pointer, "/input");
  EXPECT_EQ(refusal(R"({"input": {"url": "a\u0000b"}})").pointer, "/input/url");
  EXPECT_EQ(refusal(R"({"input": {"url": "a"}, "outputs": []})").pointer, "/outputs");
}

TEST(JobDocument, LimitsHoldExactly) {
  const std::string two = R"({"input": {"url": "a"}, "outputs": [{"url": "b", "video": {}}, {"url": "c"}]})";
  EXPECT_EQ(read_job(two, {.json = {two.size(), 4}, .max_outputs = 2}).outputs.size(), 2U);
  EXPECT_EQ(refusal(two, {.json = {two.size() - 1, 4}}).code, "document_too_large");
  EXPECT_TRUE(mentions(refusal(two, {.json = {two.size(), 3}}).detail, "--max-json-depth"));
  EXPECT_TRUE(mentions(refusal(two, {.max_outputs = 1}).detail, "--max-outputs"));
  EXPECT_EQ(refusal(std::string(500000, '[')).code, "limit_exceeded");
  std::string labels = R"({"input": {"url": "a"}, "outputs": [{"url": "b"}], "labels": {)";
  for (int i = 0; i < 256; ++i) labels.append("\"").append(std::to_string(i)).append(R"(": "",)");
  EXPECT_EQ(read_job(labels + "}}").labels.size(), 256U);
  EXPECT_EQ(refusal(labels + R"("one more": ""}})").code, "limit_exceeded");
}

TEST(Redaction, HidesEachKindOfSecretAndNothingElse) {
  const std::pair<const char*, const char*> cases[] = {
      {"clips/a?b=c.mp4", "clips/a?b=c.mp4"},
      {"https://example.com:8443/a/b@2x.mp4", "https://example.com:8443/a/b@2x.mp4"},
      {"rtsp://admin:p@ss@cam/main?channel=1", "rtsp://admin:***@cam/main?channel=1"},
      {"rtsp://admin:p/s#s@cam/main", "rtsp://admin:***@cam/main"},
      {"https://token@host/a", "https://***@host/a"},
      {"https://host/a.mp4?X-Amz-Signature=abc&bare", "https://host/a.mp4?X-Amz-Signature=***&***"},
      {"srt://host:9000?mode=caller&passphrase=abc&streamid=#!::u=me",
       "srt://host:9000?mode=caller&passphrase=***&streamid=***"},
      {"RTMPS://host/live/abc/def?key=1", "RTMPS://host/live/***?key=***"},
      {"rtmp://host/abc", "rtmp://host/***"},
  };
  for (const auto& each : cases) {
    EXPECT_EQ(redact_url(each.first), each.second);
    EXPECT_EQ(redact_url(each.second), each.second);
  }
  EXPECT_EQ(redact_text("Opening 'http://a:b@h/x' failed (see rtmp://h/live/key)."),
            "Opening 'http://a:***@h/x' failed (see rtmp://h/live/***).");
}

TEST(Redaction, CoversJobsAndProblems) {
  const Job job = read_job(R"({"input": {"url": "http://u:hunter2@h/a"}, "outputs": [{"url": "rtmp://h/live/hunter2"}],
                               "webhook": {"url": "http://h/?t=hunter2", "secret": "hunter2"}})");
  EXPECT_FALSE(mentions(json_text(redacted_job_json(job)), "hunter2"));
  EXPECT_EQ(json_text(problem_json(Error(kInvalidValue, "Bad http://u:hunter2@h/\xff", "/a"))),
            R"({"type":"urn:stretchd:error:invalid_value","title":"A value is not allowed","status":400,)"
            "\"code\":\"invalid_value\",\"detail\":\"Bad http://u:***@h/\xef\xbf\xbd\",\"pointer\":\"/a\","
            R"("retryable":false})");
}

TEST(JobDocument, AGapInsideAJoinedCommentIsNotTakenForTheNextLinesIndentation) {
  for (const std::string gap : {"  ", "\t"}) {
    const std::string joined = R"({  "input": {"url": "a.mp4"},  "outputs": [{    // disabled)" + gap +
                               R"("overwrite": true,    "url": "b.mp4"  }]})";
    EXPECT_TRUE(mentions(refusal(joined).detail, "--data-binary")) << joined;
  }
}

}  // namespace
}  // namespace stretchd::config
