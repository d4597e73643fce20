#include "pipeline/chunks/cut_json.hpp"

#include <nlohmann/json.hpp>
#include <tuple>
#include <utility>

namespace stretchd::pipeline {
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
constexpr auto kKeys<Flaws> = std::tuple{pair{"frames_before_keyframe", &Flaws::frames_before_keyframe},
                                         pair{"latecomers_ns", &Flaws::latecomers_ns},
                                         pair{"damaged_places", &Flaws::damaged_places},
                                         pair{"damaged_packets", &Flaws::damaged_packets},
                                         pair{"jumps", &Flaws::jumps},
                                         pair{"repaired_times", &Flaws::repaired_times},
                                         pair{"video_end_ns", &Flaws::video_end_ns},
                                         pair{"undecodable_to_the_end", &Flaws::undecodable_to_the_end},
                                         pair{"video_replaced", &Flaws::video_replaced},
                                         pair{"cut_off", &Flaws::cut_off}};
template <>
constexpr auto kKeys<PartFile> = std::tuple{pair{"name", &PartFile::name},         pair{"bytes", &PartFile::bytes},
                                            pair{"notes_at", &PartFile::notes_at}, pair{"frames", &PartFile::frames},
                                            pair{"opening", &PartFile::opening},   pair{"closing", &PartFile::closing}};
template <>
constexpr auto kKeys<Part> = std::tuple{
    pair{"sound", &Part::sound},   pair{"from", &Part::from},     pair{"to", &Part::to},    pair{"lead", &Part::lead},
    pair{"run_up", &Part::run_up}, pair{"frames", &Part::frames}, pair{"file", &Part::file}};
template <>
constexpr auto kKeys<Groundwork> =
    std::tuple{pair{"input_stamp", &Groundwork::input_stamp},   pair{"within_bars", &Groundwork::within_bars},
               pair{"bars_certain", &Groundwork::bars_certain}, pair{"zero", &Groundwork::zero},
               pair{"frame_rate", &Groundwork::frame_rate},     pair{"look", &Groundwork::look},
               pair{"interlaced", &Groundwork::interlaced},     pair{"flaws", &Groundwork::flaws},
               pair{"warnings", &Groundwork::warnings}};
template <>
constexpr auto kKeys<Cut> = std::tuple{pair{"job_id", &Cut::job_id}, pair{"folder", &Cut::folder},
                                       pair{"groundwork", &Cut::groundwork}, pair{"parts", &Cut::parts}};
template <>
constexpr auto kKeys<PartNotes::Video> =
    std::tuple{pair{"header", &PartNotes::Video::header}, pair{"delay", &PartNotes::Video::delay},
               pair{"placement", &PartNotes::Video::placement}};
template <>
constexpr auto kKeys<PartNotes> = std::tuple{pair{"videos", &PartNotes::videos}, pair{"backend", &PartNotes::backend},
                                             pair{"flaws", &PartNotes::flaws}, pair{"warnings", &PartNotes::warnings}};

template <class T>
constexpr bool kIsStored = std::tuple_size_v<decltype(kKeys<T>)> != 0;

}  // namespace
}  // namespace stretchd::pipeline

template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& to, const std::optional<T>& value) { to = value ? json(*value) : json(); }
  static void from_json(const json& from, std::optional<T>& value) {
    value = from.is_null() ? std::nullopt : std::optional(from.get<T>());
  }
};

template <class T>
struct nlohmann::adl_serializer<T, std::enable_if_t<stretchd::pipeline::kIsStored<T>>> {
  static constexpr auto kMembers = stretchd::pipeline::kKeys<T>;

  static void to_json(json& to, const T& value) {
    std::apply([&](const auto&... member) { ((to[member.first] = value.*member.second), ...); }, kMembers);
  }
  static void from_json(const json& from, T& value) {
    std::apply([&](const auto&... member) { (from.at(member.first).get_to(value.*member.second), ...); }, kMembers);
  }
};

namespace stretchd::pipeline {

template <class T>
std::string to_text(const T& value) {
  return nlohmann::json(value).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

template <class T>
T from_text(std::string_view text) {
  return nlohmann::json::parse(text).get<T>();
}

template std::string to_text(const Cut&);
template std::string to_text(const PartFile&);
template std::string to_text(const PartNotes&);
template Cut from_text(std::string_view);
template PartFile from_text(std::string_view);
template PartNotes from_text(std::string_view);

}  // namespace stretchd::pipeline
