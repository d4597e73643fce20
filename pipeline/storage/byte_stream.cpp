#include "pipeline/storage/byte_stream.hpp"

#include <array>

namespace stretchd::pipeline::storage {

void write_text(ByteStream& stream, std::string_view text) {
  const Bytes piece(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  stream.write({&piece, 1});
}

std::string read_text(ByteStream& stream, std::size_t max_bytes) {
  std::string text;
  std::array<std::uint8_t, 4096> block{};
  for (std::size_t count = 1; count > 0 && text.size() < max_bytes;) {
    count = stream.read(block);
    text.append(block.begin(), block.begin() + count);
  }
  return text;
}

}  // namespace stretchd::pipeline::storage
