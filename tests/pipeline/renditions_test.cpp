#include <fmt/core.h>

#include <filesystem>
#include <map>
#include <regex>
#include <sstream>

#include "config/job_document.hpp"
#include "pipeline/package/recovery.hpp"
#include "pipeline/storage/job_paths.hpp"
#include "tests/pipeline/job_test.hpp"
#include "tests/support/process.hpp"

namespace stretchd::test {
namespace {

using nlohmann::json;
using pipeline::package::commit_staged_outputs;
using pipeline::package::remove_staged_outputs;
using Times = std::vector<long>;  // In milliseconds.

struct Variant {
  std::map<std::string, std::string> attributes;
  std::string uri;
};

struct Segment {
  double seconds = 0;
  std::string path;
};

class Renditions : public JobTest {
 protected:
  Renditions() { options_.access.media_root = dir_.path(); }

  /// Makes in.mp4, with audio, and with scene cuts between the keyframes.
  void make_input(const std::string& rate, double seconds) const {
    make_from(fmt::format("testsrc2=s=128x72:r={}:d={},negate=enable='between(mod(t,2),0.7,1.3)'", rate, seconds),
              fmt::format("-f lavfi -i sine=d={} -preset ultrafast in.mp4", seconds));
  }

  static json job_of(const std::vector<json>& outputs, json input = json::object()) {
    input["url"] = "in.mp4";
    return {{"input", input}, {"outputs", outputs}};
  }
  void run(const std::vector<json>& outputs, const json& input = json::object()) {
    run_document(job_of(outputs, input).dump());
  }

  /// The code and pointer of a job's error. It must leave the folder as it was.
  std::string failure_of(const std::vector<json>& outputs) {
    const std::vector<std::string> before = list_files(dir_.path());
    try {
      run(outputs);
    } catch (const Error& error) {
      EXPECT_EQ(list_files(dir_.path()), before);
      return fmt::format("{} {}", error.kind().code, error.pointer());
    }
    return "none";
  }

  static json file(const std::string& url, const json& video = json::object()) {
    return {{"url", url}, {"video", video}, {"audio", {{"codec", "none"}}}, {"overwrite", true}};
  }
  static json rendition(const std::string& url, const json& more = json::object()) {
    json output{{"url", url}, {"master_playlist", "show/master.m3u8"}};
    output.update(more);
    return output;
  }

  [[nodiscard]] static Times keyframes(const std::string& path) {
    Times times;
    std::istringstream lines(test::run({"ffprobe", "-v", "error", "-select_streams", "v", "-show_entries",
                                        "packet=pts_time,flags", "-of", "csv=p=0", path})
                                 .out);
    for (std::string line; std::getline(lines, line);) {
      if (line.find(",K") != std::string::npos) times.push_back(std::lround(1000 * std::stod(line)));
    }
    return times;
  }

  void expect_keyframes(const Times& expected) const {
    for (const pipeline::OutputReport& output : report_.outputs) {
      EXPECT_EQ(keyframes(dir_ / output.url), expected) << output.url;
    }
  }

  [[nodiscard]] std::vector<Variant> variants() const {
    std::vector<Variant> found;
    const std::regex attribute(R"re(([A-Z-]+)=("[^"]*"|[^,]*))re");
    std::istringstream lines(read_file(dir_ / "show/master.m3u8"));
    for (std::string line; std::getline(lines, line);) {
      if (!line.starts_with("#EXT-X-STREAM-INF:")) continue;
      Variant& variant = found.emplace_back();
      for (std::sregex_iterator each(line.begin(), line.end(), attribute), end; each != end; ++each) {
        variant.attributes[(*each)[1]] = (*each)[2];
      }
      std::getline(lines, variant.uri);
    }
    return found;
  }

  [[nodiscard]] std::vector<Segment> segments(const Variant& variant) const {
    const std::filesystem::path playlist = dir_ / ("show/" + variant.uri);
    std::vector<Segment> found;
    std::istringstream lines(read_file(playlist));
    for (std::string line; std::getline(lines, line);) {
      if (line.starts_with("#EXTINF:")) found.push_back({std::stod(line.substr(line.find(':') + 1))});
      if (!line.starts_with('#')) found.back().path = playlist.parent_path() / line;
    }
    return found;
  }

  static double bit_rate(const Segment& segment) {
    return 8 * std::filesystem::file_size(segment.path) / segment.seconds;
  }

  /// Checks that each variant has `count` segments that fit its bandwidth. Each segment must have one keyframe, at the
  /// same timestamp in every variant.
  void expect_aligned(const std::vector<Variant>& all, std::size_t count) const {
    std::vector<Times> first;
    for (const Variant& variant : all) {
      std::vector<Times> starts;
      for (const Segment& segment : segments(variant)) {
        starts.push_back(keyframes(segment.path));
        EXPECT_EQ(starts.back().size(), 1U);
        EXPECT_LE(bit_rate(segment), std::stod(variant.attributes.at("BANDWIDTH")) + 1);
      }
      EXPECT_EQ(starts.size(), count);
      if (first.empty()) first = starts;
      EXPECT_EQ(starts, first) << variant.uri;
    }
  }

  /// How many frames ffmpeg gets from one variant of the master playlist.
  [[nodiscard]] std::size_t frames_played(int variant) const {
    return ffmpeg(fmt::format("-xerror -i show/master.m3u8 -map 0:p:{}:v -vsync passthrough -s 2x2 -pix_fmt gray -f "
                              "rawvideo -",
                              variant),
                  dir_.path())
               .size() /
           4;
  }
};

TEST_F(Renditions, ShareKeyframesWithEveryEncoderWhateverTheScenes) {
  make_input("25", 4.2);
  std::vector<json> outputs{file("svt-bitrate.mkv", {{"encoder", "libsvtav1"}, {"bitrate", "200k"}})};
  for (const std::string encoder :
       {"libx264", "libx265", "libsvtav1", "libaom-av1", "libvpx-vp9", "libvpx", "mpeg4", "mpeg2video"}) {
    outputs.push_back(file(encoder + ".mkv", {{"encoder", encoder}}));
  }
  outputs.push_back(file("vp9-good.mkv", {{"codec", "vp9"}, {"speed", "faster"}}));
  outputs.push_back(file("rav1e.mkv", {{"encoder", "librav1e"}, {"speed", "ultrafast"}}));
  outputs.back()["width"] = 32;
  run(outputs);
  expect_keyframes({0, 2000, 4000});
  for (const pipeline::OutputReport& output : report_.outputs) {
    EXPECT_EQ(frame_times(dir_ / output.url).size(), 105U) << output.url;
  }
}

TEST_F(Renditions, TakeTheIntervalThatAnotherGivesEvenIfItIsNotWholeFrames) {
  make_input("25", 2);
  run({file("a.mkv", {{"keyframe_interval", 0.5}}), file("b.mkv", {{"codec", "av1"}}),
       file("c.mp4", {{"codec", "av1"}, {"bitrate", "200k"}})});
  expect_keyframes({0, 520, 1000, 1520});
}

TEST_F(Renditions, OfDifferentRatesWaitForAFrameThatAllHave) {
  make_input("30", 2);
  run({file("a.mkv", {{"keyframe_interval", 0.5}}), file("b.mkv", {{"frame_rate", 25}}),
       file("c.mkv", {{"frame_rate", 15}})});
  expect_keyframes({0, 600, 1000, 1600});

  // The 1079th frame is the first at or after 18 s, and half the rate has no such frame.
  make_input("60000/1001", 18.1);
  run({file("a.mp4", {{"keyframe_interval", 18}, {"speed", "ultrafast"}}), file("b.mp4", {{"frame_rate", 29.97}})});
  expect_keyframes({0, 18018});
}

TEST_F(Renditions, ALoneFileKeepsItsKeyframesAtSceneCuts) {
  make_input("25", 2.2);
  run({file("a.mkv"), file("b.y4m")});
  const Times times = keyframes(dir_ / "a.mkv");
  EXPECT_GT(std::ranges::count(times, 720) + std::ranges::count(times, 1320), 0) << testing::PrintToString(times);
  EXPECT_EQ(std::ranges::count(times, 2000), 0);
}

TEST_F(Renditions, AMasterPlaylistDescribesEachAndPlays) {
  make_input("30", 6);
  run({rendition("show/high/a.m3u8"),
       rendition("low.m3u8", {{"width", 64}, {"video", {{"frame_rate", 15}, {"speed", "ultrafast"}}}}),
       rendition("./show/hevc.m3u8", {{"video", {{"codec", "hevc"}}},
                                      {"audio", {{"codec", "none"}}},
                                      {"master_playlist", "./show//master.m3u8"}}),
       {{"url", "apart.m3u8"}}});
  const std::vector<Variant> all = variants();
  ASSERT_EQ(all.size(), 3U);
  const auto level = [&](const char* url) { return probe_stream(dir_ / url).at("level").get<int>(); };
  const std::vector<std::array<std::string, 4>> expected{
      {"high/a.m3u8", "128x72", "30.000", fmt::format("\"avc1.6400{:02x},mp4a.40.2\"", level("show/high/a.m3u8"))},
      {"../low.m3u8", "64x36", "15.000", fmt::format("\"avc1.42c0{:02x},mp4a.40.2\"", level("low.m3u8"))},
      {"hevc.m3u8", "128x72", "30.000", fmt::format("\"hvc1.1.6.L{}.90\"", level("show/hevc.m3u8"))}};
  for (std::size_t i = 0; i < all.size(); ++i) {
    const auto& attributes = all[i].attributes;
    EXPECT_EQ(
        (std::array{all[i].uri, attributes.at("RESOLUTION"), attributes.at("FRAME-RATE"), attributes.at("CODECS")}),
        expected[i]);
    double peak = 0;
    double mean = 0;
    for (const Segment& segment : segments(all[i])) {
      peak = std::max(peak, bit_rate(segment));
      mean += bit_rate(segment) / 3;
    }
    EXPECT_NEAR(std::stod(attributes.at("BANDWIDTH")), peak, 2);
    EXPECT_NEAR(std::stod(attributes.at("AVERAGE-BANDWIDTH")), mean, 2);
  }
  expect_aligned(all, 3);
  EXPECT_EQ(frames_played(0), 180U);
  EXPECT_EQ(frames_played(1), 90U);
  EXPECT_EQ(frames_played(2), 180U);
}

TEST_F(Renditions, AMasterPlaylistEscapesNamesAndMarksHdr) {
  make_from("testsrc2=s=128x72:d=0.2", "-pix_fmt yuv420p10le -color_trc smpte2084 -colorspace bt2020nc in.mp4");
  run({rendition("show/#a b:\n\"é%.m3u8", {{"video", {{"codec", "hevc"}}}}), rendition("show/sdr.m3u8")});
  const std::vector<Variant> all = variants();
  EXPECT_EQ(all.at(0).uri, "%23a%20b%3A%0A%22%C3%A9%25.m3u8");
  EXPECT_EQ(all[0].attributes.at("VIDEO-RANGE"), "PQ");
  EXPECT_TRUE(says(all[0].attributes.at("CODECS"), "hvc1.2.4.L"));
  EXPECT_FALSE(all.at(1).attributes.contains("VIDEO-RANGE"));
}

TEST_F(Renditions, AMasterPlaylistIsCheckedLikeAnyOutput) {
  make_input("25", 0.2);
  const auto named = [&](const std::string& master) {
    return failure_of({{{"url", "a.mp4"}}, rendition("b.m3u8", {{"master_playlist", master}})});
  };
  EXPECT_EQ(named("../master.m3u8"), "path_not_allowed /outputs/1/master_playlist");
  EXPECT_EQ(named("in.mp4"), "output_is_input /outputs/1/master_playlist");
  EXPECT_EQ(named("./b.m3u8"), "duplicate_output /outputs/1/master_playlist");
  EXPECT_EQ(failure_of({rendition("a.mp4")}), "invalid_value /outputs/0/master_playlist");
  EXPECT_EQ(failure_of({rendition("a.m3u8"), rendition("b.m3u8", {{"video", {{"keyframe_interval", 3}}}})}),
            "invalid_value /outputs/1/video/keyframe_interval");

  write_file(dir_ / "show/master.m3u8", "old");
  const json overwrite{{"overwrite", true}};
  EXPECT_EQ(failure_of({rendition("a.m3u8", overwrite), rendition("b.m3u8")}),
            "output_exists /outputs/0/master_playlist");
  run({rendition("a.m3u8", overwrite), rendition("b.m3u8", overwrite)});
  EXPECT_EQ(variants().size(), 2U);
}

TEST_F(Renditions, NoneIsCommittedIfTheirMasterPlaylistCannotBe) {
  make_input("25", 0.2);
  options_.on_finishing = [&](const pipeline::Report&) { write_file(dir_ / "show/master.m3u8", "theirs"); };
  EXPECT_THROW(run({rendition("show/a.m3u8"), rendition("show/b.m3u8")}), Error);
  EXPECT_EQ(list_files(dir_.path()), (std::vector<std::string>{"in.mp4", "show/master.m3u8"}));
  EXPECT_EQ(read_file(dir_ / "show/master.m3u8"), "theirs");
}

TEST_F(Renditions, AMasterPlaylistStagedBeforeACrashCanBeCommittedOrRemoved) {
  make_input("25", 0.2);
  const TempDir committed;
  const TempDir removed;
  options_.run_id = "run";
  options_.on_finishing = [&](const pipeline::Report&) {
    for (const TempDir* copy : {&committed, &removed}) {
      std::filesystem::copy(dir_.path(), copy->path(), std::filesystem::copy_options::recursive);
    }
  };
  const std::string document = job_of({rendition("show/a.m3u8"), rendition("show/b.m3u8")}).dump();
  run_document(document);
  commit_staged_outputs(config::read_job(document), {.media_root = committed.path()}, "run");
  EXPECT_EQ(list_files(committed.path()), list_files(dir_.path()));
  EXPECT_EQ(read_file(committed / "show/master.m3u8"), read_file(dir_ / "show/master.m3u8"));
  remove_staged_outputs(config::read_job(document), {.media_root = removed.path()}, "run");
  EXPECT_EQ(list_files(removed.path()), std::vector<std::string>{"in.mp4"});
}

TEST_F(Renditions, ALiveJobPublishesItsMasterWhileItRuns) {
  make_input("30", 1);
  bool seen_while_running = false;
  options_.on_progress = [&](const pipeline::Progress&) {
    if (seen_while_running || !std::filesystem::exists(dir_ / "show/master.m3u8")) return;
    EXPECT_TRUE(std::filesystem::exists(dir_ / "show/a.m3u8") && std::filesystem::exists(dir_ / "show/b.m3u8"));
    seen_while_running = read_file(dir_ / "show/a.m3u8").find("ENDLIST") == std::string::npos;
  };
  const std::vector<json> outputs{rendition("show/a.m3u8"),
                                  rendition("show/b.m3u8", {{"width", 64}, {"video", {{"frame_rate", 25}}}})};
  run(outputs, {{"live", true}, {"duration", 4}});
  EXPECT_TRUE(seen_while_running);
  const std::vector<Variant> all = variants();
  ASSERT_EQ(all.size(), 2U);
  EXPECT_EQ(all[1].attributes.at("RESOLUTION"), "64x36");
  EXPECT_EQ(all[1].attributes.at("FRAME-RATE"), "25.000");
  EXPECT_TRUE(says(all[1].attributes.at("CODECS"), ",mp4a.40.2"));
  expect_aligned(all, 2);
  EXPECT_EQ(frames_played(1), report_.outputs[1].frames);

  options_.restarted = true;
  write_file(dir_ / "show/master.m3u8", "stale");
  run(outputs, {{"live", true}, {"duration", 0.2}});
  EXPECT_EQ(variants().size(), 2U);
}

}  // namespace
}  // namespace stretchd::test
