#pragma once

#include <cstdint>
#include <string_view>

namespace stretchd::service::http {

/// The bytes of a file that answer a request.
struct ByteRange {
  enum class Kind {
    whole,          ///< 200
    partial,        ///< 206; never empty
    unsatisfiable,  ///< 416; `offset` and `length` are 0
  };
  Kind kind = Kind::whole;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;  ///< `offset + length` never exceeds the file's size.

  bool operator==(const ByteRange&) const = default;
};

/// Applies the value of a Range header to a file of `size` bytes (RFC 9110, section 14). A header that is empty,
/// malformed, in another unit or that lists several ranges is ignored, which gives the whole file.
[[nodiscard]] ByteRange parse_range(std::string_view header, std::uint64_t size);

}  // namespace stretchd::service::http
