#include "pipeline/chunks/cut_json.hpp"

#include <nlohmann/json.hpp>

template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  static void to_json(json& to, const std::optional<T>& value) { to = value ? json(*value) : json(); }
  static void from_json(const json& from, std::optional<T>& value) {
    value = from.is_null() ? std::nullopt : std::optional(from.get<T>());
  }
};

namespace stretchd::gpu {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Rect, left, top, right, bottom)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Ratio, num, den)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Placement, source, dest)

}  // namespace stretchd::gpu

namespace stretchd::pipeline {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Flaws, frames_before_keyframe, latecomers_ns, damaged_places, damaged_packets, jumps,
                                   repaired_times, video_end_ns, undecodable_to_the_end, video_replaced, cut_off)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartFile, name, bytes, notes_at, frames, opening, closing)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Part, sound, from, to, lead, run_up, frames, file)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Groundwork, input_stamp, within_bars, bars_certain, zero, frame_rate, look,
                                   interlaced, flaws, warnings)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Cut, job_id, folder, groundwork, parts)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartNotes::Video, header, delay, placement)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartNotes, videos, backend, flaws, warnings)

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
