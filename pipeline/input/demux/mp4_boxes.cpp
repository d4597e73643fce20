#include "pipeline/input/demux/mp4_boxes.hpp"

#include <algorithm>
#include <limits>

#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

constexpr std::size_t kMaxBoxes = 10'000;
constexpr std::uint64_t kMaxBodyBytes = 256 << 20;
constexpr std::size_t kShortHeaderBytes = 8;
constexpr std::size_t kLongHeaderBytes = 16;

struct Header {
  std::string_view type;
  std::size_t header_bytes;
  std::uint64_t box_bytes;
};

/// `available` is the number of bytes from the start of the box to the end of its parent.
std::optional<Header> read_header(std::string_view bytes, std::uint64_t available) {
  if (bytes.size() < kShortHeaderBytes) return std::nullopt;
  Header header{bytes.substr(4, 4), kShortHeaderBytes, big_endian(bytes, 0, 4)};
  if (header.box_bytes == 1) header = {header.type, kLongHeaderBytes, big_endian(bytes, kShortHeaderBytes, 8)};
  if (header.box_bytes == 0) header.box_bytes = available;
  return header.box_bytes >= header.header_bytes && header.box_bytes <= available ? std::optional(header)
                                                                                  : std::nullopt;
}

}  // namespace

std::vector<Box> boxes_in(std::string_view bytes) {
  std::vector<Box> boxes;
  while (boxes.size() < kMaxBoxes) {
    const std::optional<Header> header = read_header(bytes, bytes.size());
    if (!header) break;
    boxes.push_back({header->type, after(bytes.substr(0, header->box_bytes), header->header_bytes)});
    bytes.remove_prefix(header->box_bytes);
  }
  return boxes;
}

std::optional<std::string_view> find_box(std::string_view bytes, std::initializer_list<std::string_view> path) {
  for (const std::string_view type : path) {
    const std::vector<Box> boxes = boxes_in(bytes);
    const auto found = std::ranges::find(boxes, type, &Box::type);
    if (found == boxes.end()) return std::nullopt;
    bytes = found->body;
  }
  return bytes;
}

std::optional<std::string> read_top_level_box(AVIOContext& file, std::string_view type) {
  const std::int64_t size = avio_size(&file);
  const std::int64_t before = avio_tell(&file);
  std::optional<std::string> body;
  std::int64_t position = 0;
  // Moving along with the search keeps each read within the buffer, which spares a download its requests.
  for (std::size_t count = 0; count < kMaxBoxes && position < size && avio_seek(&file, position, SEEK_SET) >= 0;
       ++count) {
    const std::string bytes = bytes_at(file, position, kLongHeaderBytes);
    const std::optional<Header> header = read_header(bytes, size - position);
    if (!header) break;
    if (header->type == type) {
      if (header->box_bytes > kMaxBodyBytes) break;
      body.emplace(header->box_bytes - header->header_bytes, '\0');
      avio_skip(&file, static_cast<std::int64_t>(header->header_bytes));
      avio_read(&file, reinterpret_cast<unsigned char*>(body->data()), static_cast<int>(body->size()));
      break;
    }
    position += static_cast<std::int64_t>(header->box_bytes);
  }
  avio_seek(&file, before, SEEK_SET);
  return body;
}

}  // namespace stretchd::pipeline::input::demux
