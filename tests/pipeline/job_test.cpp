#include "tests/pipeline/job_test.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <regex>

#include "config/job_document.hpp"

namespace stretchd::test {

void JobTest::make_from(const std::string& graph, const std::string& arguments) const {
  make("-f lavfi -i " + graph + ' ' + arguments);
}

void JobTest::make_video(double seconds, const std::string& arguments) const {
  make_from(fmt::format("testsrc2=s=64x48:d={}", seconds), arguments);
}

void JobTest::grow_boxes(const std::string& name, const std::vector<std::string>& parents,
                         std::string_view bytes) const {
  std::string file = read_file(dir_ / name);
  std::size_t start = file.rfind(parents.front()) - 4;
  std::size_t end = 0;
  for (const std::string& type : parents) {
    start = file.find(type, start + 4) - 4;
    std::size_t size = 0;
    for (const unsigned char byte : file.substr(start, 4)) size = size << 8 | byte;
    file.replace(start, 4, big_endian(size + bytes.size(), 4));
    end = start + size;
  }
  write_file(dir_ / name, file.insert(end, bytes));
}

void JobTest::join(const std::string& name, const std::vector<std::string>& parts) const {
  std::string bytes;
  for (const std::string& part : parts) bytes += read_file(dir_ / part);
  write_file(dir_ / name, bytes);
}

void JobTest::patch(const std::string& name, std::string_view marker, int offset, std::string_view bytes) const {
  std::string file = read_file(dir_ / name);
  const std::size_t at = file.find(marker);
  ASSERT_NE(at, std::string::npos);
  write_file(dir_ / name, file.replace(at + offset, bytes.size(), bytes));
}

const pipeline::Report& JobTest::run_document(const std::string& document) {
  report_ = pipeline::jobs::run_job(config::read_job(document), options_);
  return report_;
}

const pipeline::Report& JobTest::convert(const std::string& input, const std::string& output, const std::string& keys,
                                         const std::string& input_keys) {
  const auto more = [](const std::string& members) { return members.empty() ? "" : ", " + members; };
  return run_document(
      fmt::format(R"({{"input": {{"url": "{}"{}}}, "outputs": [{{"url": "{}", "overwrite": true{}}}]}})", dir_ / input,
                  more(input_keys), dir_ / output, more(keys)));
}

Error JobTest::refusal(const std::string& input, const std::string& output, const std::string& keys,
                       const std::string& input_keys) {
  const std::vector<std::string> before = list_files(dir_.path());
  try {
    convert(input, output, keys, input_keys);
  } catch (const Error& error) {
    EXPECT_EQ(list_files(dir_.path()), before);
    return error;
  }
  throw std::logic_error("the job to " + output + " with " + keys + input_keys + " succeeded");
}

std::vector<Picture> JobTest::frames(const std::string& pixel_format) const {
  return decode_frames(out(), {.pixel_format = pixel_format, .size = report_.outputs.at(0).size});
}

std::string JobTest::cues() const {
  std::string text = ffmpeg("-i " + out() + " -map 0:s:0 -c:s text -f srt -");
  std::erase(text, '\r');
  text = std::regex_replace(text, std::regex(R"(\d+\n00:(\S+) --> 00:(\S+)\n)"), "$1-$2 ");
  return std::regex_replace(std::regex_replace(text, std::regex("\n\n"), ";"), std::regex("\n"), "|");
}
testing::AssertionResult JobTest::warned(const std::string& words) const {
  return says(testing::PrintToString(report_.warnings), words);
}

testing::AssertionResult JobTest::no_warnings() const {
  return testing::AssertionResult(report_.warnings.empty()) << testing::PrintToString(report_.warnings);
}

gpu::Rect lit_area(const Picture& frame) { return frame[0].bounds_of_other_than(16, 24); }

testing::AssertionResult near(gpu::Rect actual, gpu::Rect expected, int slack) {
  const int largest = std::max({std::abs(actual.left - expected.left), std::abs(actual.top - expected.top),
                                std::abs(actual.right - expected.right), std::abs(actual.bottom - expected.bottom)});
  const auto text = [](gpu::Rect r) { return fmt::format("({}, {}, {}, {})", r.left, r.top, r.right, r.bottom); };
  return testing::AssertionResult(largest <= slack) << text(actual) << " against " << text(expected);
}

testing::AssertionResult says(const std::string& text, const std::string& words) {
  return testing::AssertionResult(text.find(words) != std::string::npos) << '"' << words << "\" in " << text;
}

std::string box(std::string_view type, std::string_view body) {
  return big_endian(body.size() + 8, 4).append(type).append(body);
}

std::string big_endian(std::uint64_t value, int bytes) {
  std::string text;
  while (bytes-- > 0) text += static_cast<char>(value >> 8 * bytes);
  return text;
}

double number(const nlohmann::json& object, const char* key) {
  const nlohmann::json& value = object.at(key);
  return value.is_string() ? std::stod(value.get<std::string>()) : value.get<double>();
}

}  // namespace stretchd::test
