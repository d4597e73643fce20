#include <cstring>

#include "service/http/range.hpp"
#include "tests/fuzz/require.hpp"

using stretchd::fuzz::require;
using stretchd::service::http::ByteRange;

/// The first eight bytes are the file's size, and the rest the header.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::uint64_t file_size = 0;
  if (size < sizeof file_size) return 0;
  std::memcpy(&file_size, data, sizeof file_size);
  const std::string_view header(reinterpret_cast<const char*>(data) + sizeof file_size, size - sizeof file_size);

  const ByteRange range = stretchd::service::http::parse_range(header, file_size);
  require(range.offset <= file_size && range.length <= file_size - range.offset, "a range lies within the file");
  switch (range.kind) {
    case ByteRange::Kind::whole: require(range.length == file_size, "the whole file is all of it"); break;
    case ByteRange::Kind::partial: require(range.length > 0, "a part is not empty"); break;
    case ByteRange::Kind::unsatisfiable: require(range.length == 0, "a refusal has no bytes"); break;
  }
  return 0;
}
