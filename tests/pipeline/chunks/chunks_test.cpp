#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <set>

#include "config/job_document.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"
#include "pipeline/jobs/chunks/part_folder.hpp"
#include "pipeline/jobs/chunks/steps.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/numbered.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using pipeline::Report;
using pipeline::jobs::run_job;
using pipeline::jobs::run_or_split;
using pipeline::jobs::chunks::ChunkOptions;
using pipeline::jobs::chunks::ChunkPlan;
using pipeline::jobs::chunks::from_text;
using pipeline::jobs::chunks::join_parts;
using pipeline::jobs::chunks::Part;
using pipeline::jobs::chunks::PartFolder;
using pipeline::jobs::chunks::to_text;
using pipeline::jobs::file::RestartRequest;

/// Makes a part as a new worker does, which has no input open.
auto make_part(const config::Job& job, const ChunkPlan& plan, const Part& part, const pipeline::RunOptions& options) {
  pipeline::jobs::chunks::InputCache inputs;
  return pipeline::jobs::chunks::make_part(job, plan, part, options, inputs);
}

constexpr const char* kLossless = R"([{"url": "o.mkv", "video": {"codec": "ffv1"}}])";
constexpr const char* kOpenGops =
    "-c:v libx264 -preset veryfast -x264-params open-gop=1:keyint=20:scenecut=0:b-adapt=0";

template <class Result>
Result without_restart(const std::variant<Result, RestartRequest>& result) {
  if (const auto* restart = std::get_if<RestartRequest>(&result)) {
    throw std::logic_error("a restart: " + restart->reason);
  }
  return std::get<Result>(result);
}

/// Runs a job twice: unsplit, into the folder "whole", and in chunks, into the folder "cut".
class Chunks : public JobTest {
 protected:
  Chunks() {
    options_.access.media_root = dir_.path();
    options_.threads = 1;
  }

  void make_numbered(const std::string& name, const std::string& arguments, NumberedClip clip = {}) {
    clip.arguments = arguments;
    make_numbered_clip(dir_ / name, clip);
  }

  static config::Job job_for(const std::string& folder, const std::string& input, const std::string& outputs,
                             const std::string& input_keys = "{}") {
    json document{{"input", json::parse(input_keys)}, {"outputs", json::parse(outputs)}};
    document["input"]["url"] = input;
    for (json& output : document["outputs"]) output["url"] = folder + "/" + output["url"].get<std::string>();
    return config::read_job(document.dump());
  }

  /// Makes the parts last to first, from a chunk plan that has been serialized and read back.
  ChunkPlan make_parts(const config::Job& job) {
    const auto outcome = run_or_split(job, options_, chunking_);
    if (const auto* unsplit = std::get_if<Report>(&outcome)) {
      throw std::logic_error("the job was not split: " + testing::PrintToString(unsplit->warnings));
    }
    ChunkPlan plan = from_text<ChunkPlan>(to_text(std::get<ChunkPlan>(outcome)));
    EXPECT_FALSE(PartFolder(options_.access, plan).prepare(plan));
    for (auto part = plan.parts.rbegin(); part != plan.parts.rend(); ++part) {
      if (!part->file) part->file = without_restart(make_part(job, plan, *part, options_));
    }
    return plan;
  }

  /// The headers, and the times, flags and content of each packet of each stream. For lossy video, only the times.
  [[nodiscard]] std::map<std::string, std::string> packets(const std::string& name) const {
    const json file = json::parse(run({"ffprobe", "-v", "quiet", "-of", "json", "-show_packets", "-show_streams",
                                       "-show_chapters", "-show_data_hash", "crc32", dir_ / name})
                                      .out);
    std::map<std::string, std::string> lists{{"chapters", file.at("chapters").dump()}};
    for (json stream : file.at("streams")) {
      for (const char* key : {"bit_rate", "tags"}) stream.erase(key);
      lists["streams"] += stream.dump(1);
    }
    const std::string codec = file.at("streams").at(0).at("codec_name");
    std::multiset<std::int64_t> shown;
    for (const json& packet : file.at("packets")) {
      const int stream = packet.at("stream_index");
      std::string& list = lists[fmt::format("stream {}", stream)];
      if (stream != 0 || codec == "ffv1" || codec == "rawvideo") {
        for (const char* key : {"pts", "dts", "duration", "flags", "data_hash"}) {
          list += packet.value(key, json()).dump() + ' ';
        }
      } else {
        list += packet.value("dts", json()).dump();
        shown.insert(packet.at("pts").get<std::int64_t>());
      }
      list += '\n';
    }
    for (const std::int64_t time : shown) lists["shown"] += fmt::format("{}\n", time);
    return lists;
  }

  void expect_same(const std::string& input, const std::string& outputs = kLossless,
                   const std::string& input_keys = "{}") {
    SCOPED_TRACE(input + ' ' + input_keys + ' ' + outputs);
    for (const char* folder : {"whole", "cut"}) fs::remove_all(dir_ / folder);
    const Report unsplit = run_job(job_for("whole", input, outputs, input_keys), options_);
    const config::Job job = job_for("cut", input, outputs, input_keys);
    const ChunkPlan plan = make_parts(job);
    report_ = without_restart(join_parts(job, plan, options_));
    PartFolder(options_.access, plan).remove();
    EXPECT_EQ(report_.warnings, unsplit.warnings);
    EXPECT_EQ(report_.backend, unsplit.backend);
    for (std::size_t i = 0; i < unsplit.outputs.size(); ++i) {
      EXPECT_EQ(report_.outputs.at(i).frames, unsplit.outputs[i].frames);
      EXPECT_EQ(report_.outputs.at(i).placement.source, unsplit.outputs[i].placement.source);
      EXPECT_EQ(report_.outputs.at(i).placement.dest, unsplit.outputs[i].placement.dest);
      auto joined = packets(report_.outputs.at(i).url);
      for (const auto& list : packets(unsplit.outputs[i].url)) EXPECT_EQ(joined[list.first], list.second) << list.first;
    }
  }

  testing::AssertionResult runs_unsplit(const std::string& why, const std::string& input,
                                        const std::string& outputs = kLossless, const std::string& input_keys = "{}") {
    fs::remove_all(dir_ / "cut");
    const auto outcome = run_or_split(job_for("cut", input, outputs, input_keys), options_, chunking_);
    if (!std::holds_alternative<Report>(outcome)) return testing::AssertionFailure() << "it was split";
    report_ = std::get<Report>(outcome);
    return why.empty() ? no_warnings() : warned(why);
  }

  [[nodiscard]] std::vector<int> numbers() const { return read_numbers(dir_ / out()); }

  ChunkOptions chunking_{.job_id = "job", .chunk_seconds = 1};
};

TEST_F(Chunks, OpenGopsLoseNoFrameInAnyContainer) {
  make_numbered("in.mp4", kOpenGops, {.frames = 150, .audio = true});
  make(
      "-i in.mp4 -c copy in.mkv -c copy in.ts -c copy in.flv -c:v mpeg2video -bf 2 in.mpg -c:v mpeg4 -bf 2 in.avi "
      "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=20 hevc.mp4 in.y4m");
  for (const char* input : {"in.mp4", "in.mkv", "in.ts", "in.flv", "in.mpg", "in.avi", "hevc.mp4", "in.y4m"}) {
    expect_same(input);
    EXPECT_EQ(numbers(), numbers_up_to(150)) << input;
  }
}

TEST_F(Chunks, FilesWrittenToAPipeHaveNoIndexOrLengthButAreSplitExactly) {
  make_numbered("in.mp4", "-c:v libx264 -preset ultrafast -g 25 -c:a mp3", {.frames = 400, .audio = true});
  make("-i in.mp4 -c copy -seekable 0 in.avi -c copy -live 1 in.mkv");
  for (const auto& [input, seconds] : {std::pair("in.avi", 5), std::pair("in.mkv", 2)}) {
    chunking_.chunk_seconds = seconds;
    expect_same(input);
    EXPECT_EQ(numbers(), numbers_up_to(400)) << input;
  }
}

TEST_F(Chunks, ALengthThatIsOnlyGuessedIsMeasured) {
  make_numbered("part.ts", "-c:v libx264 -g 10", {.frames = 15});
  const std::string part = read_file(dir_ / "part.ts");
  write_file(dir_ / "in.ts", part + part + part + part);
  EXPECT_TRUE(runs_unsplit("timestamps jump", "in.ts"));
}

TEST_F(Chunks, ASlideShowGetsNoMoreKeyframesThanInOneRun) {
  make_from("color=gray:s=64x36:r=2:d=120", "-g 10 in.mp4");
  chunking_.chunk_seconds = 30;
  expect_same("in.mp4", R"([{"url": "o.mp4"}])");
  const auto keyframes = [&](const std::string& name) {
    const json frames = probe_frames(dir_ / name);
    return std::count_if(frames.begin(), frames.end(), [](const json& frame) { return frame["key_frame"] == 1; });
  };
  EXPECT_EQ(keyframes("whole/o.mp4"), 120 / 15);
  EXPECT_EQ(keyframes("cut/o.mp4"), 120 / 15);
}

TEST_F(Chunks, EachCodecIsJoinedWithItsTimesIntact) {
  make_numbered("in.mp4", kOpenGops, {.frames = 70, .rate = "30000/1001", .audio = true});
  for (const char* output :
       {R"("o.mp4")", R"("o.ts")", R"("o.flv")", R"("o.m3u8", "video": {"keyframe_interval": 0.5})", R"("o.webm")",
        R"("o.mp4", "video": {"codec": "hevc"})", R"("o.mkv", "video": {"codec": "av1"})",
        R"("o.mov", "video": {"codec": "prores"})", R"("o.y4m")"}) {
    expect_same("in.mp4", fmt::format(R"([{{"url": {}}}])", output));
    EXPECT_EQ(numbers(), numbers_up_to(70)) << output;
  }
}

TEST_F(Chunks, TheEncodersSettingsSeiIsWrittenOnce) {
  make_numbered("in.mp4", kOpenGops);
  expect_same("in.mp4", R"([{"url": "o.mp4"}])");
  const std::string bytes = read_file(dir_ / out());
  ASSERT_NE(bytes.find("videolan.org"), std::string::npos);
  EXPECT_EQ(bytes.find("videolan.org"), bytes.rfind("videolan.org"));
}

TEST_F(Chunks, VariableRatesAndHeldFramesKeepTheirTimes) {
  make_numbered("in.mp4",
                "-vf select='lt(mod(n*n,7),3)*not(between(n,1,40))*not(between(n,90,170))' -fps_mode vfr -g 10",
                {.frames = 230});
  expect_same("in.mp4");
  // The first chunk is one frame, too short for an encoder to reorder, so the first decoding times are made up.
  const config::Job job = job_for("cut", "in.mp4", R"([{"url": "o.mp4"}])");
  without_restart(join_parts(job, make_parts(job), options_));
  EXPECT_EQ(frame_times(dir_ / "cut/o.mp4"), frame_times(dir_ / "in.mp4"));
  expect_same("in.mp4", R"([{"url": "o.y4m"}])");
  expect_same("in.mp4", R"([{"url": "o.mkv", "video": {"codec": "ffv1", "frame_rate": 30}}])", R"({"start": 0.5})");
}

TEST_F(Chunks, FramesAreRepeatedAndDroppedAsInOneRun) {
  make_numbered("in.mkv", "-g 5", {.frames = 130});
  expect_same("in.mkv", R"([{"url": "a.mkv", "video": {"codec": "ffv1", "frame_rate": "60000/1001"}},
                            {"url": "b.mkv", "video": {"codec": "ffv1", "frame_rate": 12.5}},
                            {"url": "c.y4m", "video": {"frame_rate": 7}}, {"url": "d.mp4", "width": 64,
                             "video": {"frame_rate": 3}}])");
}

TEST_F(Chunks, EditListsAndTimeRangesAreExact) {
  make_numbered("long.mp4", kOpenGops, {.frames = 250, .audio = true});
  make("-ss 1.3 -i long.mp4 -c copy edited.mp4");
  expect_same("edited.mp4");
  EXPECT_EQ(numbers(), numbers_up_to(217, 33));
  expect_same("long.mp4", kLossless, R"({"start": 4.5, "duration": 4})");
  EXPECT_EQ(numbers(), numbers_up_to(100, 113));
  make("-itsoffset 0.7 -i long.mp4 -i long.mp4 -map 0:v -map 1:a -c copy -t 4 late.mkv");
  expect_same("late.mkv");
}

TEST_F(Chunks, TheDeinterlacerSeesAcrossEveryBoundary) {
  make_numbered("in.ts", "-vf tinterlace=interleave_top,setfield=tff -c:v mpeg2video -flags +ilme+ildct -bf 2 -g 10",
                {.frames = 240, .rate = "50"});
  expect_same("in.ts");
  expect_same("in.ts", R"([{"url": "o.y4m", "video": {"frame_rate": 10}}])");
  make_numbered("plain.ts", "-c:v mpeg2video -g 10", {.frames = 80});
  expect_same("plain.ts", kLossless, R"({"deinterlace": "on"})");
  write_file(dir_ / "list.txt", "file plain.ts\nfile in.ts\n");
  make("-f concat -i list.txt -c copy mixed.ts");
  expect_same("mixed.ts");
}

TEST_F(Chunks, OutputsArePlannedFromTheJobsFirstFrameWhenTheSizeChanges) {
  make_numbered("a.ts", "-c:v libx264 -g 10 -bf 0", {.frames = 40});
  make_numbered("b.ts", "-c:v libx264 -g 10 -bf 0", {.frames = 60, .size = {96, 96}});
  write_file(dir_ / "list.txt", "file a.ts\nfile b.ts\n");
  make("-f concat -i list.txt -c copy in.ts");
  expect_same("in.ts");
  EXPECT_EQ(report_.outputs.at(0).size, (gpu::Size{128, 72}));
  expect_same("in.ts", kLossless, R"({"start": 2})");
  EXPECT_EQ(report_.outputs.at(0).size, (gpu::Size{96, 96}));
}

TEST_F(Chunks, KeyframesStayAtTheirInterval) {
  make_numbered("in.mp4", "-g 7", {.frames = 100});
  expect_same("in.mp4", R"([{"url": "a.mp4", "video": {"keyframe_interval": 0.4}},
                            {"url": "b.mp4", "width": 64, "video": {"keyframe_interval": 0.8}}])");
  for (const auto& [output, distance] : {std::pair("cut/a.mp4", 10), std::pair("cut/b.mp4", 20)}) {
    int index = 0;
    for (const json& frame : probe_frames(dir_ / output)) {
      EXPECT_EQ(frame["key_frame"], index++ % distance == 0 ? 1 : 0) << index;
    }
  }
}

TEST_F(Chunks, AudioSubtitlesAndChaptersAreThoseOfOneRun) {
  write_file(dir_ / "in.srt", "1\n00:00:00,500 --> 00:00:02,500\nacross\n\n2\n00:00:03,000 --> 00:00:03,900\nlast\n");
  write_file(dir_ / "tags.txt",
             ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=25\ntitle=One\n"
             "[CHAPTER]\nTIMEBASE=1/10\nSTART=25\nEND=40\ntitle=Two\n");
  make_numbered("plain.mkv", "-g 10 -c:a pcm_s16le", {.audio = true});
  make("-i plain.mkv -i in.srt -i tags.txt -map 0 -map 1 -map_chapters 2 -c copy in.mkv");
  const std::string outputs = R"([{"url": "a.mp4"}, {"url": "b.webm"},
                                  {"url": "c.mkv", "video": {"codec": "ffv1"}, "audio": {"codec": "flac"}}])";
  chunking_.chunk_seconds = 2;
  expect_same("in.mkv", outputs);
  EXPECT_EQ(probe(dir_ / out())["chapters"].size(), 2);
  EXPECT_EQ(probe_stream(dir_ / out(), "s:0")["codec_name"], "mov_text");
  EXPECT_NEAR(pitch(decode_audio(dir_ / out()), 1.5, 2.5), 440, 2);
  expect_same("in.mkv", outputs, R"({"start": 1, "duration": 2.5})");
}

TEST_F(Chunks, AStreamThatAppearsLateIsKeptAsInOneRun) {
  chunking_.chunk_seconds = 40;
  make(
      "-f lavfi -i testsrc=s=64x48:r=5:d=200 -itsoffset 120 -f lavfi -i sine=r=11025:d=80 -pix_fmt yuv420p -c:v "
      "libx264 -g 25 "
      "-c:a adpcm_swf in.flv");
  // The header then announces no audio, so the probe does not wait for any.
  patch("in.flv", "FLV", 4, "\x01");
  expect_same("in.flv", R"([{"url": "o.mp4", "audio": {"track": 0}}])");
  EXPECT_NEAR(pitch(decode_audio(dir_ / out()), 1, 79), 440, 1);
}

TEST_F(Chunks, ChosenMergedAndDownmixedTracksAreAsInOneRun) {
  make_video(6,
             "-f lavfi -i sine=400:d=6 -f lavfi -i sine=600:d=2 -map 0 -map 1 -map 2 -g 10 -c:a flac -metadata:s:2 "
             "language=ger in.mkv");
  expect_same("in.mkv", R"([{"url": "a.mp4", "audio": {"track": "de", "channels": 2, "sample_rate": 48000}},
                            {"url": "b.mkv", "audio": {"merge": true, "codec": "flac"}, "video": {"codec": "ffv1"}}])",
              R"({"rotate": 90})");
}

TEST_F(Chunks, HlsFillsTheSameGapsAsOneRun) {
  // The video begins at 1 s, pauses from 4 s to 9 s, and ends 3 s before the audio, which pauses too.
  make(
      "-itsoffset 1 -f lavfi -i testsrc2=s=64x48:d=12 -f lavfi -i sine=r=48000:d=16 -vf select=not(between(t\\,4\\,9)) "
      "-af "
      "aselect=not(between(t\\,6\\,11)) -fps_mode passthrough -g 10 -c:a aac in.mkv");
  chunking_.chunk_seconds = 3;
  expect_same("in.mkv", R"([{"url": "a.m3u8"}, {"url": "b.mkv", "video": {"codec": "ffv1"}}])");
  EXPECT_NEAR(number(probe(dir_ / out())["format"], "duration"), 16, 0.05);
  expect_same("in.mkv", R"([{"url": "a.m3u8", "video": {"frame_rate": 10}}])", R"({"start": 2, "duration": 13})");
}

TEST_F(Chunks, FieldsAreAsInOneRunAndTelecineSaysWhyItIsNotSplit) {
  make_numbered("in.ts", "-vf interlace -c:v mpeg2video -flags +ilme+ildct -bf 2 -g 10",
                {.frames = 360, .rate = "60000/1001"});
  expect_same("in.ts", kLossless, R"({"deinterlace": "fields"})");
  expect_same("in.ts", R"([{"url": "o.mp4", "video": {"keyframe_interval": 0.51}}])", R"({"deinterlace": "fields"})");
  expect_same("in.ts", R"([{"url": "a.y4m"}, {"url": "b.y4m", "video": {"frame_rate": 59.94}}])");
  EXPECT_TRUE(runs_unsplit("input.deinterlace is telecine", "in.ts", kLossless, R"({"deinterlace": "telecine"})"));
  EXPECT_TRUE(runs_unsplit("input.frame_rate", "in.ts", kLossless, R"({"frame_rate": 25})"));
}

TEST_F(Chunks, ATrimmedBroadcastCopiesTheSameAudioAsOneRun) {
  make_video(8, "-f lavfi -i sine=r=48000:d=8 -c:v libx264 -g 10 -c:a aac in.ts");
  expect_same("in.ts", R"([{"url": "o.mp4"}])", R"({"start": 3})");
}

TEST_F(Chunks, HdrIsKeptOrToneMappedAsInOneRun) {
  make_numbered(
      "in.mp4",
      "-pix_fmt yuv420p10le -color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc -c:v libx265 -preset "
      "ultrafast -x265-params "
      "log-level=none:keyint=10:max-cll=800,300:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,"
      "16450)L(10000000,1)",
      {.frames = 60});
  expect_same("in.mp4", R"([{"url": "a.mp4", "video": {"codec": "hevc"}}, {"url": "b.y4m"}])");
  EXPECT_TRUE(says(probe_frames(dir_ / out()).dump(), "\"max_content\":800"));
}

TEST_F(Chunks, EachCaptionComesOnceAndInOrder) {
  using namespace std::string_view_literals;
  constexpr auto kCaption = "\0\0\1\x06\x04\x0e\xb5\x00\x31GA94\x03\x41\xff\xfc\xc8"sv;
  make_numbered("plain.h264", "-bf 0 -g 10 -threads 1");
  const std::string plain = read_file(dir_ / "plain.h264");
  std::string captioned;
  std::string sent;
  for (std::size_t i = 0; i < plain.size(); ++i) {
    if (plain.compare(i, 4, "\0\0\1\x65"sv) == 0 || plain.compare(i, 4, "\0\0\1\x41"sv) == 0) {
      sent += static_cast<char>(' ' + sent.size());
      captioned += std::string(kCaption) + sent.back() + "\xff\x80";
    }
    captioned += plain[i];
  }
  write_file(dir_ / "in.h264", captioned);
  make("-i in.h264 -c copy in.mp4");
  for (const int rate : {25, 10, 60}) {
    const std::string output =
        fmt::format(R"([{{"url": "o.mp4", "video": {{"speed": "ultrafast", "frame_rate": {}}}}}])", rate);
    expect_same("in.mp4", output);
    const auto captions = [&](const std::string& name) {
      const std::string bytes = read_file(dir_ / name);
      std::string found;
      for (std::size_t at = 0; (at = bytes.find("GA94", at + 1)) != std::string::npos;) {
        for (std::size_t triple = at + 7; bytes.compare(triple, 2, "\xfc\xc8") == 0; triple += 3) {
          found += bytes[triple + 2];
        }
      }
      return found;
    };
    EXPECT_EQ(captions("cut/o.mp4"), captions("whole/o.mp4"));
    EXPECT_TRUE(captions("cut/o.mp4").starts_with(sent.substr(0, 98))) << rate;
  }
}

TEST_F(Chunks, DamageIsCountedAndReportedOnce) {
  make_numbered("whole.avi", "-c:v mjpeg", {.frames = 120});
  std::string bytes = read_file(dir_ / "whole.avi");
  int frame = 0;
  for (std::size_t at = 0; (at = bytes.find("\xff\xd8\xff", at + 1)) != std::string::npos; ++frame) {
    if (frame == 12 || frame == 62) bytes.replace(at, 900, 900, '\1');
  }
  // Truncate between frames, because the decoder fills the rest of a partial frame with whatever its buffer held.
  write_file(dir_ / "in.avi", bytes.substr(0, bytes.find("00dc", bytes.size() * 3 / 4)));
  expect_same("in.avi");
  EXPECT_TRUE(warned("damaged packets"));
  EXPECT_TRUE(warned("truncated"));
}

TEST_F(Chunks, BlackBarsAreFoundOnce) {
  make_numbered("in.mp4", "-vf pad=128:120:0:24 -g 10");
  expect_same("in.mp4", R"([{"url": "o.mkv", "source_rect": "auto", "video": {"codec": "ffv1"}}])");
  EXPECT_EQ(report_.outputs.at(0).placement.source, (gpu::Rect{0, 24, 128, 96}));
}

TEST_F(Chunks, PictureInTheBarsRestartsTheJobWithAScanOfEveryFrame) {
  make_numbered("in.mp4", "-vf pad=128:120:0:24,negate=enable='eq(n,60)' -g 10");
  const config::Job job = job_for("cut", "in.mp4", R"([{"url": "o.mp4", "source_rect": "auto"}])");
  ChunkPlan plan = make_parts(job);
  plan.context.picture = {0, 24, 128, 96};  // What sampling a long video could have found.
  std::vector<RestartRequest::Remedy> remedies;
  for (const Part& part : plan.parts) {
    const auto result = make_part(job, plan, part, options_);
    if (const auto* restart = std::get_if<RestartRequest>(&result)) remedies.push_back(restart->remedy);
  }
  EXPECT_EQ(remedies, std::vector{RestartRequest::Remedy::scan_every_frame});
  chunking_.scan_every_frame = true;
  report_ = without_restart(join_parts(job, make_parts(job), options_));
  EXPECT_EQ(report_.outputs.at(0).placement.source, (gpu::Rect{0, 0, 128, 120}));
  EXPECT_TRUE(warned("began again"));
}

TEST_F(Chunks, AJobThatCannotBeSplitRunsUnsplitAndSaysWhy) {
  make_numbered("in.ts", "-c:v libx264 -g 10", {.frames = 150});
  make("-i in.ts -c copy in.h264 -g 999 -sc_threshold 0 one_key.mp4 -c copy -f hls in.m3u8 -t 0.9 short.mp4");
  join("jumps.ts", {"in.ts", "in.ts"});
  make_numbered("in.ogv", "-c:v libtheora -g 5", {.frames = 80, .rate = "5"});
  EXPECT_TRUE(runs_unsplit("", "short.mp4"));
  EXPECT_TRUE(runs_unsplit("because its input has no timestamps", "in.h264"));
  EXPECT_TRUE(runs_unsplit("timestamps jump", "jumps.ts"));
  EXPECT_EQ(report_.outputs.at(0).frames, 300);
  EXPECT_TRUE(runs_unsplit("keyframes are too far apart", "one_key.mp4"));
  EXPECT_TRUE(runs_unsplit("a list of other files", "in.m3u8"));
  EXPECT_TRUE(runs_unsplit("cannot be read from the middle", "in.ogv"));
  EXPECT_TRUE(runs_unsplit("the mpeg4 encoder", "in.ts", R"([{"url": "o.mkv", "video": {"encoder": "mpeg4"}}])"));
  EXPECT_TRUE(
      runs_unsplit("further apart than a chunk", "in.ts", R"([{"url": "o.mp4", "video": {"keyframe_interval": 3}}])"));
  EXPECT_TRUE(runs_unsplit("video.bitrate", "in.ts", R"([{"url": "o.mp4", "video": {"bitrate": 100000}}])"));
  chunking_.chunk_seconds = 0;
  EXPECT_TRUE(runs_unsplit("", "in.ts"));
}

TEST_F(Chunks, AnInputThatDecodesDifferentlyAfterASeekIsNeverJoined) {
  make_numbered("in.mp4", "-x264-params intra-refresh=1:keyint=20:scenecut=0", {.frames = 150});
  const config::Job job = job_for("cut", "in.mp4", kLossless);
  const ChunkPlan plan = make_parts(job);
  const RestartRequest restart = std::get<RestartRequest>(join_parts(job, plan, options_));
  EXPECT_EQ(restart.remedy, RestartRequest::Remedy::run_unsplit);
  EXPECT_FALSE(fs::exists(dir_ / "cut"));
}

TEST_F(Chunks, AnInputThatIsRewrittenUnderItsOldDateIsNoticed) {
  make_numbered("in.y4m", "");
  const config::Job job = job_for("cut", "in.y4m", kLossless);
  const ChunkPlan plan = make_parts(job);
  const auto date = fs::last_write_time(dir_ / "in.y4m");
  patch("in.y4m", "FRAME\n", 6, "x");
  fs::last_write_time(dir_ / "in.y4m", date);
  EXPECT_TRUE(says(std::get<RestartRequest>(join_parts(job, plan, options_)).reason, "input"));
  EXPECT_TRUE(says(std::get<RestartRequest>(make_part(job, plan, plan.parts[0], options_)).reason, "input"));
  chunking_.earlier = plan;
  const ChunkPlan again = std::get<ChunkPlan>(run_or_split(job, options_, chunking_));
  for (const Part& part : again.parts) EXPECT_FALSE(part.file);
}

TEST_F(Chunks, OnlyLostAndDamagedPartsAreMadeAgain) {
  make_numbered("in.mp4", kOpenGops);
  const config::Job job = job_for("cut", "in.mp4", kLossless);
  const ChunkPlan first = make_parts(job);
  const auto path_of = [&](int part) {
    return dir_ / (".stretchd-job.chunks/" + first.parts.at(part).file.value().name);
  };
  std::string bytes = read_file(path_of(1));
  bytes[bytes.size() / 2] ^= 1;
  write_file(path_of(1), bytes);
  EXPECT_EQ(std::get<RestartRequest>(join_parts(job, first, options_)).remedy, RestartRequest::Remedy::retry);
  fs::resize_file(path_of(2), 100);

  chunking_.earlier = first;
  const ChunkPlan second = make_parts(job);
  for (std::size_t i = 0; i < first.parts.size(); ++i) {
    EXPECT_EQ(second.parts.at(i).file.value().name == first.parts[i].file.value().name, i != 1 && i != 2) << i;
  }
  EXPECT_EQ(list_files(dir_ / ".stretchd-job.chunks").size(), second.parts.size());
  report_ = without_restart(join_parts(job, second, options_));
  EXPECT_EQ(numbers(), numbers_up_to(100));

  PartFolder(options_.access, second).remove();
  fs::remove_all(dir_ / "cut");
  EXPECT_TRUE(std::holds_alternative<RestartRequest>(make_part(job, second, second.parts[0], options_)));
  EXPECT_EQ(list_files(dir_.path()), std::vector<std::string>{"in.mp4"});
}

}  // namespace
}  // namespace stretchd::test
