#include "pipeline/jobs/chunks/part_file.hpp"

extern "C" {
#include <libavutil/adler32.h>
}

#include <array>
#include <bit>
#include <cstring>
#include <vector>

namespace stretchd::pipeline::jobs::chunks {
namespace {

static_assert(std::endian::native == std::endian::little, "Workers of all kinds read each other's files.");

/// Each side data entry begins with its type and size.
using SideHeader = std::array<std::uint32_t, 2>;

template <class T>
std::span<const std::uint8_t> bytes_of(const T& value) {
  static_assert(std::has_unique_object_representations_v<T>);
  return {reinterpret_cast<const std::uint8_t*>(&value), sizeof value};
}

std::uint32_t checksum(std::span<const std::uint8_t> bytes, std::uint32_t initial = 1) {
  return bytes.empty() ? initial : av_adler32_update(initial, bytes.data(), bytes.size());
}

std::vector<std::uint8_t> pack_side_data(const AVPacket& packet) {
  std::vector<std::uint8_t> packed;
  for (const AVPacketSideData& side : std::span(packet.side_data, packet.side_data_elems)) {
    const SideHeader header{side.type, static_cast<std::uint32_t>(side.size)};
    packed.insert(packed.end(), bytes_of(header).begin(), bytes_of(header).end());
    packed.insert(packed.end(), side.data, side.data + side.size);
  }
  return packed;
}

bool unpack_side_data(std::span<const std::uint8_t> packed, AVPacket& packet) {
  while (packed.size() >= sizeof(SideHeader)) {
    SideHeader header{};
    std::memcpy(header.data(), packed.data(), sizeof header);
    packed = packed.subspan(sizeof header);
    if (header[0] >= AV_PKT_DATA_NB || header[1] > packed.size()) return false;
    const auto type = static_cast<AVPacketSideDataType>(header[0]);
    std::copy_n(packed.data(), header[1], allocated(av_packet_new_side_data(&packet, type, header[1])));
    packed = packed.subspan(header[1]);
  }
  return packed.empty();
}

}  // namespace

/// The header of one stored packet. It is followed by the packet's data, and then by its side data.
struct PartReader::Header {
  std::int64_t pts;
  std::int64_t dts;
  std::int64_t duration;
  std::int64_t video_time;
  std::uint32_t output;
  std::int32_t stream;
  std::int32_t flags;
  std::int32_t data_bytes;
  std::int32_t side_bytes;
  std::uint32_t content_checksum;
  std::uint64_t header_checksum;

  [[nodiscard]] std::uint32_t compute_checksum() const {
    return checksum(bytes_of(*this).first(offsetof(Header, header_checksum)));
  }
  [[nodiscard]] std::int64_t record_bytes() const { return std::int64_t{sizeof(Header)} + data_bytes + side_bytes; }
};

void PartWriter::write(std::size_t output, int stream, const AVPacket& packet, Nanoseconds video_time) {
  const std::span<const std::uint8_t> data(packet.data, packet.size);
  const std::vector<std::uint8_t> side = pack_side_data(packet);
  PartReader::Header header{.pts = packet.pts,
                            .dts = packet.dts,
                            .duration = packet.duration,
                            .video_time = video_time,
                            .output = static_cast<std::uint32_t>(output),
                            .stream = stream,
                            .flags = packet.flags,
                            .data_bytes = packet.size,
                            .side_bytes = static_cast<std::int32_t>(side.size()),
                            .content_checksum = checksum(side, checksum(data))};
  header.header_checksum = header.compute_checksum();
  const std::lock_guard lock(mutex_);
  stream_.write(std::array<storage::Bytes, 3>{bytes_of(header), data, side});
  bytes_ += header.record_bytes();
}

PartFile PartWriter::finish(const PartSummary& summary) {
  const std::int64_t summary_offset = bytes_;
  std::string text = to_text(summary);
  const PacketPtr packet = make_packet();
  packet->data = reinterpret_cast<std::uint8_t*>(text.data());
  packet->size = static_cast<int>(text.size());
  write(0, 0, *packet);
  stream_.finish();
  return {.bytes = bytes_, .summary_offset = summary_offset};
}

PartReader::PartReader(std::unique_ptr<storage::ByteStream> stream, const PartFile& file)
    : stream_(std::move(stream)), file_bytes_(file.bytes), summary_offset_(file.summary_offset) {}

/// A read error is treated as damage, because the part can be made again.
bool PartReader::read(std::span<std::uint8_t> buffer) {
  try {
    for (std::size_t count = 1; count > 0 && !buffer.empty(); buffer = buffer.subspan(count)) {
      count = stream_->read(buffer);
    }
    return buffer.empty();
  } catch (const Error&) {
    return false;
  }
}

std::optional<PartReader::Header> PartReader::read_header(std::int64_t position) {
  if (damaged()) return std::nullopt;
  Header header{};
  stream_->seek(position);
  if (read({reinterpret_cast<std::uint8_t*>(&header), sizeof header}) &&
      header.header_checksum == header.compute_checksum() && header.data_bytes >= 0 && header.side_bytes >= 0 &&
      header.record_bytes() <= file_bytes_ - position) {
    return header;
  }
  stream_.reset();
  return std::nullopt;
}

/// The stream must be positioned just after `header`.
PacketPtr PartReader::read_packet(const Header& header) {
  PacketPtr packet = make_packet();
  must(av_new_packet(packet.get(), header.data_bytes));
  const std::span data(packet->data, packet->size);
  std::vector<std::uint8_t> side(header.side_bytes);
  if (!read(data) || !read(side) || checksum(side, checksum(data)) != header.content_checksum ||
      !unpack_side_data(side, *packet)) {
    stream_.reset();
    return nullptr;
  }
  packet->pts = header.pts;
  packet->dts = header.dts;
  packet->duration = header.duration;
  packet->stream_index = header.stream;
  packet->flags = header.flags;
  return packet;
}

std::optional<PartSummary> PartReader::summary() {
  const std::optional<Header> header = read_header(summary_offset_);
  const PacketPtr packet = header ? read_packet(*header) : nullptr;
  if (!packet) return std::nullopt;
  return from_text<PartSummary>(std::string_view(reinterpret_cast<const char*>(packet->data), packet->size));
}

StoredPacket PartReader::next(std::size_t output) {
  while (position_ < summary_offset_) {
    const std::optional<Header> header = read_header(position_);
    if (!header) break;
    position_ += header->record_bytes();
    if (header->output == output) return {read_packet(*header), header->video_time};
  }
  return {};
}

}  // namespace stretchd::pipeline::jobs::chunks
