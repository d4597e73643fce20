#include "pipeline/jobs/chunks/part_file.hpp"

extern "C" {
#include <libavutil/adler32.h>
}
#include <fmt/core.h>

#include <array>
#include <bit>
#include <cerrno>
#include <cstring>
#include <random>
#include <vector>

namespace stretchd::pipeline {
namespace {

static_assert(std::endian::native == std::endian::little, "Workers of all kinds read each other's files.");

/// A piece of side data begins with its type and size.
using SideHeader = std::array<std::uint32_t, 2>;

template <class T>
std::span<const std::uint8_t> bytes_of(const T& value) {
  static_assert(std::has_unique_object_representations_v<T>);
  return {reinterpret_cast<const std::uint8_t*>(&value), sizeof value};
}

std::uint32_t checksum(std::span<const std::uint8_t> bytes, std::uint32_t so_far = 1) {
  return bytes.empty() ? so_far : av_adler32_update(so_far, bytes.data(), bytes.size());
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

std::string random_name() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

}  // namespace

/// The packet's data follows, and then its side data.
struct PartReader::Header {
  std::int64_t pts;
  std::int64_t dts;
  std::int64_t duration;
  std::int64_t due;
  std::uint32_t output;
  std::int32_t stream;
  std::int32_t flags;
  std::int32_t data_bytes;
  std::int32_t side_bytes;
  std::uint32_t content_checksum;
  std::uint64_t own_checksum;

  [[nodiscard]] std::uint32_t measure() const {
    return checksum(bytes_of(*this).first(offsetof(Header, own_checksum)));
  }
  [[nodiscard]] std::int64_t record_bytes() const { return std::int64_t{sizeof(Header)} + data_bytes + side_bytes; }
};

PartWriter::PartWriter(const PartFolder& folder) : folder_(folder), name_(random_name()), file_(folder.create(name_)) {}

PartWriter::~PartWriter() {
  if (!finished_) folder_.erase(name_);
}

void PartWriter::append(std::span<const std::uint8_t> bytes) {
  bytes_ += std::ssize(bytes);
  while (!bytes.empty()) {
    const ssize_t written = ::write(file_.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) folder_.fail("write");
    if (written > 0) bytes = bytes.subspan(written);
  }
}

void PartWriter::write(std::size_t output, int stream, const AVPacket& packet, Nanoseconds due) {
  const std::span<const std::uint8_t> data(packet.data, packet.size);
  const std::vector<std::uint8_t> side = pack_side_data(packet);
  PartReader::Header header{.pts = packet.pts,
                            .dts = packet.dts,
                            .duration = packet.duration,
                            .due = due,
                            .output = static_cast<std::uint32_t>(output),
                            .stream = stream,
                            .flags = packet.flags,
                            .data_bytes = packet.size,
                            .side_bytes = static_cast<std::int32_t>(side.size()),
                            .content_checksum = checksum(side, checksum(data))};
  header.own_checksum = header.measure();
  const std::lock_guard lock(mutex_);
  append(bytes_of(header));
  append(data);
  append(side);
}

PartFile PartWriter::finish(const PartSummary& notes) {
  const std::int64_t summary_offset = bytes_;
  std::string text = to_text(notes);
  const PacketPtr packet = make_packet();
  packet->data = reinterpret_cast<std::uint8_t*>(text.data());
  packet->size = static_cast<int>(text.size());
  write(0, 0, *packet);
  folder_.sync(file_);
  finished_ = true;
  return {.name = name_, .bytes = bytes_, .summary_offset = summary_offset};
}

PartReader::PartReader(const PartFolder& folder, const PartFile& file)
    : folder_(folder), part_(file), file_(folder.open(file)) {
  if (!file_) give_up();
}

void PartReader::give_up() const {
  folder_.erase(part_.name);
  throw RestartRequest{"its chunks were removed or damaged"};
}

void PartReader::read(void* to, std::int64_t size, std::int64_t position) const {
  for (std::int64_t done = 0; done < size;) {
    const ssize_t got = ::pread(file_.get(), static_cast<char*>(to) + done, size - done, position + done);
    if (got == 0 || (got < 0 && errno != EINTR)) give_up();
    if (got > 0) done += got;
  }
}

PartReader::Header PartReader::read_header(std::int64_t position) const {
  Header header{};
  read(&header, sizeof header, position);
  const bool fits = header.data_bytes >= 0 && header.side_bytes >= 0 && header.record_bytes() <= part_.bytes - position;
  if (!fits || header.own_checksum != header.measure()) give_up();
  return header;
}

PacketPtr PartReader::read_packet(const Header& header, std::int64_t position) const {
  PacketPtr packet = make_packet();
  must(av_new_packet(packet.get(), header.data_bytes));
  std::vector<std::uint8_t> side(header.side_bytes);
  position += sizeof header;
  read(packet->data, header.data_bytes, position);
  read(side.data(), header.side_bytes, position + header.data_bytes);
  const bool whole = checksum(side, checksum(std::span(packet->data, packet->size))) == header.content_checksum;
  if (!whole || !unpack_side_data(side, *packet)) give_up();
  packet->pts = header.pts;
  packet->dts = header.dts;
  packet->duration = header.duration;
  packet->stream_index = header.stream;
  packet->flags = header.flags;
  return packet;
}

PartSummary PartReader::notes() const {
  const PacketPtr packet = read_packet(read_header(part_.summary_offset), part_.summary_offset);
  return from_text<PartSummary>(std::string_view(reinterpret_cast<const char*>(packet->data), packet->size));
}

StoredPacket PartReader::next(std::size_t output) {
  while (position_ < part_.summary_offset) {
    const Header header = read_header(position_);
    const std::int64_t position = std::exchange(position_, position_ + header.record_bytes());
    if (header.output == output) return {read_packet(header, position), header.due};
  }
  return {};
}

}  // namespace stretchd::pipeline
