#include <fmt/core.h>

#include <cmath>
#include <map>
#include <sstream>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {
namespace {

using Row = std::map<std::string, std::string>;

std::vector<Row> read_table(const std::string& path) {
  std::istringstream lines(read_file(path));
  std::vector<std::string> columns;
  std::vector<Row> rows;
  for (std::string line; std::getline(lines, line);) {
    std::istringstream cells(line);
    const bool heading = columns.empty();
    if (!heading) rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, '\t');) {
      if (heading) {
        columns.push_back(cell);
      } else {
        rows.back()[columns.at(rows.back().size())] = cell;
      }
    }
  }
  return rows;
}

/// "16:9" or "1920x1080" as a number; 1 for "-".
double quotient(const std::string& text) {
  return text == "-" ? 1 : std::stod(text) / std::stod(text.substr(text.find_first_of(":x") + 1));
}

gpu::Rect letterboxed(const Row& clip, gpu::Size target) {
  const double stored = quotient(clip.at("WxH")) * quotient(clip.at("SAR"));
  const double aspect = clip.at("rotation").starts_with("-90") ? 1 / stored : stored;
  const auto bar = [](int total, double part) {
    return static_cast<int>(std::lround(std::max(0.0, total - part) / 2));
  };
  const int x = bar(target.width, target.height * aspect);
  const int y = bar(target.height, target.width / aspect);
  return {x, y, target.width - x, target.height - y};
}

/// Each test takes every third clip of a folder of real footage that is kept outside the project.
class RealClips : public JobTest, public testing::WithParamInterface<std::size_t> {
 protected:
  void check(const std::string& path, const Row& clip) {
    const char* fast = R"("video": {"speed": "ultrafast"})";
    run_document(fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [
        {{"url": "{}", "width": 1280, "height": 720, "overwrite": true, {}}},
        {{"url": "{}", "width": 720, "height": 1280, "overwrite": true, {}}}]}})",
                             path, dir_ / "wide.mp4", fast, dir_ / "tall.mp4", fast));
    const nlohmann::json source = probe(path);
    for (const pipeline::OutputReport& output : report_.outputs) {
      EXPECT_TRUE(near(output.placement.dest, letterboxed(clip, output.size), 2));
      const nlohmann::json file = probe(output.url);
      EXPECT_EQ(number(file["streams"][0], "nb_frames"), std::stoi(clip.at("frames_decoded")));
      expect_same_streams(file, source);
    }
  }

  static std::vector<nlohmann::json> streams_of(const nlohmann::json& file, const char* type) {
    std::vector<nlohmann::json> streams;
    for (const auto& stream : file["streams"]) {
      if (stream["codec_type"] == type) streams.push_back(stream);
    }
    return streams;
  }

  static void expect_same_streams(const nlohmann::json& file, const nlohmann::json& source) {
    const auto length = [&](const nlohmann::json& stream) {
      return stream.contains("duration") ? number(stream, "duration")
                                         : std::stod(source["format"].value("duration", "0"));
    };
    const nlohmann::json video = streams_of(source, "video").at(0);
    if (length(video) > 0) {
      // Where only the whole file has a duration, it counts from zero to the end of the audio.
      EXPECT_NEAR(length(file["streams"][0]), length(video), video.contains("duration") ? 0.11 : 0.15);
    }
    const std::vector<nlohmann::json> audio = streams_of(file, "audio");
    const std::vector<nlohmann::json> expected = streams_of(source, "audio");
    ASSERT_EQ(audio.size(), expected.size());
    for (std::size_t track = 0; track < audio.size(); ++track) {
      EXPECT_EQ(audio[track]["channels"], expected[track]["channels"]);
      // libav's estimate for a transport or program stream leaves out the last block of audio.
      EXPECT_NEAR(length(audio[track]), length(expected[track]), 0.6);
      // A stream's start is its first packet's, and in an open GOP two frames are shown before that one.
      EXPECT_NEAR(number(audio[track], "start_time") - number(file["streams"][0], "start_time"),
                  number(expected[track], "start_time") - number(video, "start_time"), 0.085);
    }
  }
};

TEST_P(RealClips, HaveTheFramesDurationAudioAndRectangleThatTheirPropertiesCallFor) {
  const std::optional<std::string> folder = shared_path("footage/real");
  if (!folder) GTEST_SKIP() << "$STRETCHD_SHARED has no footage/real";
  const std::vector<Row> clips = read_table(*folder + "/MANIFEST.tsv");
  ASSERT_GT(clips.size(), GetParam());
  for (std::size_t i = GetParam(); i < clips.size(); i += 3) {
    SCOPED_TRACE(clips[i].at("file"));
    check(*folder + '/' + clips[i].at("file"), clips[i]);
  }
}

INSTANTIATE_TEST_SUITE_P(Thirds, RealClips, testing::Values(0, 1, 2));

}  // namespace
}  // namespace stretchd::test
