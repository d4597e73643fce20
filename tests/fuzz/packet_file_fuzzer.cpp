extern "C" {
#include <libavutil/adler32.h>
#include <libavutil/intreadwrite.h>
}

#include <array>
#include <tuple>
#include <vector>

#include "pipeline/jobs/chunks/part_file.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/take.hpp"

// The files in which a chunk's packets wait to be joined.
namespace {

using namespace stretchd;
using fuzz::require;
using fuzz::take;
using pipeline::jobs::chunks::PartFile;
using pipeline::jobs::chunks::StoredPacket;

constexpr std::size_t kOutputs = 2;
using Packets = std::array<std::vector<StoredPacket>, kOutputs>;

/// Writes to, or reads from, a string.
class StringStream final : public pipeline::storage::ByteStream {
 public:
  explicit StringStream(std::string& bytes) : bytes_(bytes) {}

  void write(std::span<const pipeline::storage::Bytes> pieces) override {
    for (const pipeline::storage::Bytes piece : pieces) bytes_.append(piece.begin(), piece.end());
  }
  std::size_t read(std::span<std::uint8_t> buffer) override {
    const std::string_view rest = std::string_view(bytes_).substr(std::min(position_, bytes_.size()), buffer.size());
    std::ranges::copy(rest, buffer.begin());
    position_ += rest.size();
    return rest.size();
  }
  void seek(std::int64_t offset) override { position_ = offset; }

 private:
  std::string& bytes_;
  std::size_t position_ = 0;
};

/// Absent if the reader reports damage.
std::optional<Packets> read_packets(std::string& bytes, const PartFile& file, const std::string* warning = nullptr) {
  Packets packets;
  for (std::size_t output = 0; output < kOutputs; ++output) {
    pipeline::jobs::chunks::PartReader reader(std::make_unique<StringStream>(bytes), file);
    while (packets[output].emplace_back(reader.next(output)).packet) continue;
    packets[output].pop_back();
    if (warning != nullptr) {
      const std::optional<pipeline::jobs::chunks::PartSummary> summary = reader.summary();
      require(summary ? summary->warnings == std::vector{*warning} : reader.damaged(), "the summary reads back");
    }
    if (reader.damaged()) return std::nullopt;
  }
  return packets;
}

bool same_packet(const StoredPacket& a, const StoredPacket& b) {
  const auto fields = [](const StoredPacket& stored) {
    const AVPacket& p = *stored.packet;
    std::vector<std::pair<int, std::string>> data{{-1, {p.data, p.data + p.size}}};
    for (const AVPacketSideData& side : std::span(p.side_data, p.side_data_elems)) {
      data.emplace_back(side.type, std::string(side.data, side.data + side.size));
    }
    return std::tuple(stored.video_time, p.pts, p.dts, p.duration, p.stream_index, p.flags, data);
  };
  return fields(a) == fields(b);
}

bool same_packets(const Packets& a, const Packets& b) {
  return std::ranges::equal(a, b, [](const auto& x, const auto& y) { return std::ranges::equal(x, y, same_packet); });
}

StoredPacket take_packet(std::string_view& input) {
  StoredPacket stored{pipeline::make_packet(), take<std::int64_t>(input)};
  AVPacket& packet = *stored.packet;
  const std::string_view data = fuzz::take_bytes(input, take<std::uint8_t>(input));
  pipeline::must(av_new_packet(&packet, static_cast<int>(data.size())));
  std::ranges::copy(data, packet.data);
  for (std::int64_t* time : {&packet.pts, &packet.dts, &packet.duration}) *time = take<std::int64_t>(input);
  packet.stream_index = take<std::uint8_t>(input);
  packet.flags = take<std::uint8_t>(input);
  for (int count = take<std::uint8_t>(input) % 3; count > 0; --count) {
    const auto type = static_cast<AVPacketSideDataType>(take<std::uint8_t>(input) % AV_PKT_DATA_NB);
    const std::string_view side = fuzz::take_bytes(input, take<std::uint8_t>(input));
    std::ranges::copy(side, pipeline::allocated(av_packet_new_side_data(&packet, type, side.size())));
  }
  return stored;
}

/// Writes the packets that `input` describes and reads them back, before and after one byte of the file is changed.
void check_round_trip(std::string_view input) {
  const int damaged_byte = take<std::uint16_t>(input);
  const int damage = take<std::uint8_t>(input);
  Packets written;
  std::string bytes;
  StringStream stream(bytes);
  pipeline::jobs::chunks::PartWriter writer(stream);
  while (!input.empty()) {
    const std::size_t output = take<std::uint8_t>(input) % kOutputs;
    const StoredPacket& stored = written[output].emplace_back(take_packet(input));
    writer.write(output, stored.packet->stream_index, *stored.packet, stored.video_time);
  }
  const std::string warning = "A warning.";
  const PartFile file = writer.finish({.warnings = {warning}});
  const std::optional<Packets> read = read_packets(bytes, file, &warning);
  require(read && same_packets(*read, written), "packets read back as they were written");

  require(std::ssize(bytes) == file.bytes, "the file has its stated size");
  char& byte = bytes[damaged_byte % bytes.size()];
  byte = static_cast<char>(byte ^ damage);
  require(read_packets(bytes, file, &warning).has_value() == (damage == 0), "any changed byte is noticed");
}

/// Gives each record the right checksums, so that the reader goes on to parse it. The offsets are the stored format's.
void repair_checksums(std::string& bytes) {
  constexpr std::size_t kDataSizeAt = 44;
  constexpr std::size_t kSideSizeAt = 48;
  constexpr std::size_t kContentChecksumAt = 52;
  constexpr std::size_t kHeaderChecksumAt = 56;
  constexpr std::size_t kHeaderBytes = 64;
  for (std::size_t at = 0; at + kHeaderBytes <= bytes.size();) {
    auto* header = reinterpret_cast<std::uint8_t*>(bytes.data()) + at;
    at += kHeaderBytes;
    const std::size_t stated = std::size_t{AV_RL32(header + kDataSizeAt)} + AV_RL32(header + kSideSizeAt);
    AV_WL32(header + kContentChecksumAt,
            av_adler32_update(1, header + kHeaderBytes, std::min(stated, bytes.size() - at)));
    AV_WL64(header + kHeaderChecksumAt, av_adler32_update(1, header, kHeaderChecksumAt));
    at += stated;
  }
}

/// Reads `bytes` as the packets of a file.
void check_any_file(std::string bytes) {
  repair_checksums(bytes);
  const PartFile file{.name = "any", .bytes = std::ssize(bytes), .summary_offset = std::ssize(bytes)};
  std::int64_t total = 0;
  for (const std::vector<StoredPacket>& packets : read_packets(bytes, file).value_or(Packets{})) {
    for (const StoredPacket& stored : packets) total += stored.packet->size;
  }
  require(total <= file.bytes, "the packets are no larger than their file");
}

}  // namespace

/// The first byte says whether the rest is a file, or describes packets to write.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view input(reinterpret_cast<const char*>(data), size);
  if (take<char>(input) == 'W') {
    check_round_trip(input);
  } else {
    check_any_file(std::string(input));
  }
  return 0;
}
