#include <array>
#include <tuple>

#include "pipeline/input/demux/declared_length.hpp"
#include "tests/fuzz/memory_file.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/take.hpp"

using namespace stretchd;

/// The first byte picks one of the containers whose bytes we read to tell if a file is truncated. The rest is the file.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::array kFormats{"flv", "asf", "ogg", "mov"};
  std::string_view input(reinterpret_cast<const char*>(data), size);
  const char* format = kFormats.at(fuzz::take<std::uint8_t>(input) % kFormats.size());
  const fuzz::FakeInput file(format, input);
  file.last_track().time_base = {1, 1000};
  std::ignore = pipeline::input::demux::is_truncated(file.context(), file.last_track(), std::ssize(input), 0);
  fuzz::require(file.reads_on(), "the position in the file is kept");
  return 0;
}
