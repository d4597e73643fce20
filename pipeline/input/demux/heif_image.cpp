#include "pipeline/input/demux/heif_image.hpp"

#include <vector>

#include "pipeline/input/demux/mp4_boxes.hpp"
#include "pipeline/input/demux/peek.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

/// Many boxes begin with a version of one byte and three bytes of flags.
constexpr std::size_t kVersionBytes = 4;

int version_of(std::string_view body) { return static_cast<int>(big_endian(body, 0, 1)); }

std::string item_type(std::string_view item_list, std::uint64_t id) {
  for (const Box& item : boxes_in(after(item_list, kVersionBytes + (version_of(item_list) == 0 ? 2 : 4)))) {
    const std::size_t id_bytes = version_of(item.body) <= 2 ? 2 : 4;
    if (big_endian(item.body, kVersionBytes, id_bytes) != id) continue;
    return std::string(after(item.body, kVersionBytes + id_bytes + 2).substr(0, 4));
  }
  return {};
}

/// The properties that an `ipma` box associates with the item `id`, in the order in which they apply.
std::vector<Box> item_properties(std::string_view associations, const std::vector<Box>& all, std::uint64_t id) {
  const std::size_t id_bytes = version_of(associations) == 0 ? 2 : 4;
  const std::size_t index_bytes = (big_endian(associations, 0, kVersionBytes) & 1) != 0 ? 2 : 1;
  std::vector<Box> properties;
  for (std::string_view entry = after(associations, kVersionBytes + 4); !entry.empty();) {
    const std::size_t count = big_endian(entry, id_bytes, 1);
    for (std::size_t i = 0; i < count && big_endian(entry, 0, id_bytes) == id; ++i) {
      // The top bit marks the property as essential. The rest counts from 1.
      const std::uint64_t index =
          big_endian(entry, id_bytes + 1 + i * index_bytes, index_bytes) % (1U << (8 * index_bytes - 1));
      if (index >= 1 && index <= all.size()) properties.push_back(all[index - 1]);
    }
    entry = after(entry, id_bytes + 1 + count * index_bytes);
  }
  return properties;
}

}  // namespace

HeifImage parse_heif_image(std::string_view meta) {
  using gpu::Orientation;
  const std::string_view boxes = after(meta, kVersionBytes);
  const std::string_view primary = body_of(boxes, {"pitm"});
  const std::uint64_t id = big_endian(primary, kVersionBytes, version_of(primary) == 0 ? 2 : 4);
  const std::vector<Box> properties = boxes_in(body_of(boxes, {"iprp", "ipco"}));
  HeifImage image{.type = item_type(body_of(boxes, {"iinf"}), id)};
  for (const Box& property : item_properties(body_of(boxes, {"iprp", "ipma"}), properties, id)) {
    const auto value = static_cast<int>(big_endian(property.body, 0, 1));
    if (property.type == "clap") image.aperture = property.body;
    // The angle is in quarter turns, anticlockwise.
    if (property.type == "irot") image.orientation = combine(image.orientation, clockwise(360 - value % 4 * 90));
    if (property.type == "imir") {
      image.orientation =
          combine(image.orientation, value % 2 == 0 ? Orientation::flip_vertical : Orientation::flip_horizontal);
    }
  }
  for (const Box& property : properties) {
    image.has_alpha =
        image.has_alpha || (property.type == "auxC" && property.body.find("alpha") != std::string_view::npos);
  }
  return image;
}

std::optional<HeifImage> read_heif_image(AVIOContext& file) {
  const std::string start = bytes_at(file, 0, 256);
  const std::string_view brands = find_box(start, {"ftyp"}).value_or("");
  if (brands.find("mif1") == std::string_view::npos && brands.find("avif") == std::string_view::npos) {
    return std::nullopt;
  }
  const std::optional<std::string> meta = read_top_level_box(file, "meta");
  return meta ? std::optional(parse_heif_image(*meta)) : std::nullopt;
}

}  // namespace stretchd::pipeline::input::demux
