#pragma once

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <ostream>
#include <string>
#include <vector>

#include "config/error.hpp"
#include "pipeline/jobs/run.hpp"
#include "tests/support/files.hpp"
#include "tests/support/media.hpp"

namespace stretchd::test {

/// Runs whole jobs in a folder of its own. File names are relative to it.
class JobTest : public testing::Test {
 protected:
  /// Runs ffmpeg in the folder.
  void make(const std::string& arguments) const { ffmpeg(arguments, dir_.path()); }
  /// The same with a filter graph as the first input.
  void make_from(const std::string& graph, const std::string& arguments) const;
  /// Makes a small video, with `arguments` for further inputs and the output.
  void make_video(double seconds, const std::string& arguments) const;
  /// Writes `name` as the files `parts`, end to end.
  void join(const std::string& name, const std::vector<std::string>& parts) const;
  /// Overwrites the bytes that lie `offset` after the first `marker` in a file.
  void patch(const std::string& name, std::string_view marker, int offset, std::string_view bytes) const;

  /// Inserts `bytes` at the end of the first MP4 box of the last of `parents`, and lengthens the first box of each.
  void grow_boxes(const std::string& name, const std::vector<std::string>& parents, std::string_view bytes) const;

  /// Converts `input` to `output`, which it overwrites. `keys` and `input_keys` are further members of those two JSON
  /// objects, without the braces.
  const pipeline::Report& convert(const std::string& input, const std::string& output, const std::string& keys = {},
                                  const std::string& input_keys = {});
  /// The usual job: letterboxed to 640x360 in MP4.
  const pipeline::Report& convert(const std::string& input) { return convert(input, "out.mp4", kUsualSize); }
  const pipeline::Report& run_document(const std::string& document);
  /// The error of a conversion that must fail and leave the folder as it was.
  Error refusal(const std::string& input, const std::string& output, const std::string& keys = {},
                const std::string& input_keys = {});

  // These describe the last job's first output.
  [[nodiscard]] std::string out() const { return report_.outputs.at(0).url; }
  [[nodiscard]] gpu::Rect dest() const { return report_.outputs.at(0).placement.dest; }
  [[nodiscard]] std::vector<Picture> frames(const std::string& pixel_format = "yuv420p") const;
  /// The cues of its first subtitle track, each as "00:01,000-00:02,000 line|line;".
  [[nodiscard]] std::string cues() const;
  /// Whether one of the last job's warnings holds `words`.
  [[nodiscard]] testing::AssertionResult warned(const std::string& words) const;
  [[nodiscard]] testing::AssertionResult no_warnings() const;

  static constexpr const char* kUsualSize = R"("width": 640, "height": 360)";

  TempDir dir_;
  pipeline::RunOptions options_;
  pipeline::Report report_;
};

/// The rectangle of the picture inside the black bars of `frame`.
[[nodiscard]] gpu::Rect lit_area(const Picture& frame);
/// Whether no edge of the two is more than `slack` apart.
[[nodiscard]] testing::AssertionResult near(gpu::Rect actual, gpu::Rect expected, int slack);
/// Whether `text` holds `words`.
[[nodiscard]] testing::AssertionResult says(const std::string& text, const std::string& words);
/// An MP4 box.
[[nodiscard]] std::string box(std::string_view type, std::string_view body);
[[nodiscard]] std::string big_endian(std::uint64_t value, int bytes);
/// Reads a number from ffprobe's JSON, which gives most numbers as strings.
[[nodiscard]] double number(const nlohmann::json& object, const char* key);

}  // namespace stretchd::test
