#include "pipeline/jobs/chunks/chunk_json.hpp"

#include <nlohmann/json.hpp>
#include <tuple>
#include <utility>

namespace stretchd::pipeline::jobs::chunks {
namespace {

/// The JSON key of each member of a stored type. Databases and part files of every release hold these keys, so a
/// member may be renamed but its key may not, and a new key must be optional when it is read.
template <class T>
constexpr auto kKeys = std::tuple{};

using std::pair;

template <>
constexpr auto kKeys<gpu::Rect> = std::tuple{pair{"left", &gpu::Rect::left}, pair{"top", &gpu::Rect::top},
                                             pair{"right", &gpu::Rect::right}, pair{"bottom", &gpu::Rect::bottom}};
template <>
constexpr auto kKeys<gpu::Ratio> = std::tuple{pair{"num", &gpu::Ratio::num}, pair{"den", &gpu::Ratio::den}};
template <>
constexpr auto kKeys<gpu::Placement> =
    std::tuple{pair{"source", &gpu::Placement::source}, pair{"dest", &gpu::Placement::dest}};
template <>
constexpr auto kKeys<input::InputDiagnostics> =
    std::tuple{pair{"frames_before_keyframe", &input::InputDiagnostics::frames_before_keyframe},
               pair{"latecomers_ns", &input::InputDiagnostics::late_streams_ns},
               pair{"damaged_places", &input::InputDiagnostics::damaged_places},
               pair{"damaged_packets", &input::InputDiagnostics::damaged_packets},
               pair{"jumps", &input::InputDiagnostics::jumps},
               pair{"repaired_times", &input::InputDiagnostics::repaired_times},
               pair{"video_end_ns", &input::InputDiagnostics::video_end_ns},
               pair{"undecodable_to_the_end", &input::InputDiagnostics::undecodable_to_the_end},
               pair{"video_replaced", &input::InputDiagnostics::video_replaced},
               pair{"declared_end_ns", &input::InputDiagnostics::declared_end_ns},
               pair{"cut_off", &input::InputDiagnostics::truncated}};
template <>
constexpr auto kKeys<PartFile> = std::tuple{pair{"name", &PartFile::name},
                                            pair{"bytes", &PartFile::bytes},
                                            pair{"notes_at", &PartFile::summary_offset},
                                            pair{"frames", &PartFile::frames},
                                            pair{"opening", &PartFile::start_checksum},
                                            pair{"closing", &PartFile::end_checksum}};
template <>
constexpr auto kKeys<Part> =
    std::tuple{pair{"sound", &Part::audio},      pair{"from", &Part::from},           pair{"to", &Part::to},
               pair{"lead", &Part::needed_from}, pair{"run_up", &Part::preroll_from}, pair{"frames", &Part::frames},
               pair{"file", &Part::file}};
template <>
constexpr auto kKeys<ChunkContext> = std::tuple{pair{"input_stamp", &ChunkContext::input_version},
                                                pair{"within_bars", &ChunkContext::picture},
                                                pair{"bars_certain", &ChunkContext::scanned_every_frame},
                                                pair{"zero", &ChunkContext::zero},
                                                pair{"frame_rate", &ChunkContext::frame_rate},
                                                pair{"look", &ChunkContext::format_checksum},
                                                pair{"interlaced", &ChunkContext::interlaced},
                                                pair{"flaws", &ChunkContext::diagnostics},
                                                pair{"warnings", &ChunkContext::warnings},
                                                pair{"audio_end", &ChunkContext::audio_end},
                                                pair{"track_version", &ChunkContext::track_version}};
template <>
constexpr auto kKeys<ChunkPlan> = std::tuple{pair{"job_id", &ChunkPlan::job_id}, pair{"folder", &ChunkPlan::folder},
                                             pair{"groundwork", &ChunkPlan::context}, pair{"parts", &ChunkPlan::parts}};
template <>
constexpr auto kKeys<PartSummary::Video> =
    std::tuple{pair{"header", &PartSummary::Video::header}, pair{"delay", &PartSummary::Video::delay},
               pair{"placement", &PartSummary::Video::placement}};
template <>
constexpr auto kKeys<PartSummary> =
    std::tuple{pair{"videos", &PartSummary::videos}, pair{"backend", &PartSummary::backend},
               pair{"flaws", &PartSummary::diagnostics}, pair{"warnings", &PartSummary::warnings}};

/// Whether release 1 stored no such key. Its member then keeps its default value.
constexpr bool is_optional_key(std::string_view key) {
  return key == "audio_end" || key == "declared_end_ns" || key == "track_version";
}

template <class T>
constexpr bool kIsStored = std::tuple_size_v<decltype(kKeys<T>)> != 0;

}  // namespace
}  // namespace stretchd::pipeline::jobs::chunks

template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& to, const std::optional<T>& value) { to = value ? json(*value) : json(); }
  static void from_json(const json& from, std::optional<T>& value) {
    value = from.is_null() ? std::nullopt : std::optional(from.get<T>());
  }
};

template <class T>
struct nlohmann::adl_serializer<T, std::enable_if_t<stretchd::pipeline::jobs::chunks::kIsStored<T>>> {
  static constexpr auto kMembers = stretchd::pipeline::jobs::chunks::kKeys<T>;

  static void to_json(json& to, const T& value) {
    std::apply([&](const auto&... member) { ((to[member.first] = value.*member.second), ...); }, kMembers);
  }
  static void from_json(const json& from, T& value) {
    const auto read = [&](const auto& member) {
      if (!from.contains(member.first) && stretchd::pipeline::jobs::chunks::is_optional_key(member.first)) return;
      from.at(member.first).get_to(value.*member.second);
    };
    std::apply([&](const auto&... member) { (read(member), ...); }, kMembers);
  }
};

namespace stretchd::pipeline::jobs::chunks {

template <class T>
std::string to_text(const T& value) {
  return nlohmann::json(value).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

template <class T>
T from_text(std::string_view text) {
  return nlohmann::json::parse(text).get<T>();
}

template std::string to_text(const ChunkPlan&);
template std::string to_text(const PartFile&);
template std::string to_text(const PartSummary&);
template ChunkPlan from_text(std::string_view);
template PartFile from_text(std::string_view);
template PartSummary from_text(std::string_view);

}  // namespace stretchd::pipeline::jobs::chunks
