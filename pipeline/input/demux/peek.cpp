#include "pipeline/input/demux/peek.hpp"

#include <algorithm>

namespace stretchd::pipeline::input::demux {

bool is_seekable(const AVFormatContext& input) {
  return input.pb != nullptr && (input.pb->seekable & AVIO_SEEKABLE_NORMAL) != 0 && !is_format(input, "hls");
}

std::string bytes_at(AVIOContext& file, std::int64_t position, std::int64_t count) {
  const std::int64_t size = avio_size(&file);
  if (size >= 0) count = std::min(count, size - position);
  const std::int64_t before = avio_tell(&file);
  if (count <= 0 || avio_seek(&file, position, SEEK_SET) < 0) return {};
  std::string bytes(count, '\0');
  bytes.resize(std::max(0, avio_read(&file, reinterpret_cast<unsigned char*>(bytes.data()), static_cast<int>(count))));
  avio_seek(&file, before, SEEK_SET);
  return bytes;
}

std::uint64_t big_endian(std::string_view bytes, std::size_t offset, std::size_t count) {
  std::uint64_t value = 0;
  for (std::size_t i = offset; i < offset + count; ++i) {
    value = value << 8 | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0);
  }
  return value;
}

}  // namespace stretchd::pipeline::input::demux
