#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "tests/pipeline/job_test.hpp"

namespace stretchd::test {

/// Runs jobs on flat Y4M clips. Two of them differ in nothing but their luma, so an output shows which it came from.
class FlatClipTest : public JobTest {
 protected:
  static constexpr int kFrames = 200;
  static constexpr int kPixels = 64 * 48;
  static constexpr char kOld = 'a';
  static constexpr char kNew = 'z';

  [[nodiscard]] static std::string flat_frame(char luma) {
    return "FRAME\n" + std::string(kPixels, luma) + std::string(kPixels / 2, '\x80');
  }
  [[nodiscard]] static std::string flat_clip(char luma, int frames = kFrames) {
    std::string clip = "YUV4MPEG2 W64 H48 F25:1 Ip A1:1 C420mpeg2\n";
    for (int frame = 0; frame < frames; ++frame) clip += flat_frame(luma);
    return clip;
  }

  /// `keys` are further members of the output, each with a comma before it.
  void transcode(const std::string& input, const std::string& output = {}, const std::string& keys = {}) {
    run_document(fmt::format(R"({{"input": {{"url": "{}"}}, "outputs": [{{"url": "{}", "overwrite": true{}}}]}})",
                             input, output.empty() ? dir_ / "out.yuv" : output, keys));
  }
  [[nodiscard]] Error failure(const std::string& input, const std::string& output = {}) {
    try {
      transcode(input, output);
    } catch (const Error& error) {
      return error;
    }
    throw std::logic_error("the job from " + input + " succeeded");
  }

  /// How many frames of the default output have this luma.
  [[nodiscard]] int frames_with(char luma) const {
    const std::string samples = read_file(dir_ / "out.yuv");
    return static_cast<int>(std::count(samples.begin(), samples.end(), luma) / kPixels);
  }
};

}  // namespace stretchd::test
