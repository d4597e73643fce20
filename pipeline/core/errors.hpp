#pragma once

#include <cstddef>
#include <stop_token>
#include <string>
#include <string_view>

#include "config/error.hpp"

namespace stretchd::pipeline::inline core {

inline constexpr ErrorKind kNoVideo{"input_has_no_video", "The input has no video", 422, false};
inline constexpr ErrorKind kUndecodable{"input_undecodable", "No frame of the input can be decoded", 422, false};
inline constexpr ErrorKind kRawSizeMismatch{"raw_size_mismatch", "The raw input is not whole frames", 422, false};
inline constexpr ErrorKind kEmptyRange{"empty_time_range", "No frame lies in the time range", 422, true};
inline constexpr ErrorKind kNoSuchTrack{"no_such_track", "The input has no such track", 422, true};
inline constexpr ErrorKind kFrameTooLarge{"picture_too_large", "A frame has too many pixels", 422, false};
inline constexpr ErrorKind kRectOutside{"rect_outside_picture", "A rectangle lies outside the frame", 422, true};
inline constexpr ErrorKind kUnsupportedSize{"unsupported_size", "The codec cannot hold this size", 400, true};
inline constexpr ErrorKind kUnknownFormat{"unknown_format", "The container is not known", 400, true};
inline constexpr ErrorKind kUnknownEncoder{"unknown_encoder", "There is no such encoder here", 400, true};
inline constexpr ErrorKind kUnsupportedCodec{"unsupported_codec", "The container cannot hold the codec", 400, true};
inline constexpr ErrorKind kBackendUnavailable{"backend_unavailable", "The back end is not available", 422, false};
inline constexpr ErrorKind kEncodingFailed{"encoding_failed", "An output could not be encoded", 500, false};
inline constexpr ErrorKind kOutOfMemory{"out_of_memory", "The job ran out of memory", 500, false};
/// The machine has no descriptor, thread or process to spare. Under the daemon, this pauses the queue.
inline constexpr ErrorKind kOutOfResources{"out_of_resources", "The machine is short of resources", 503, false, true};
inline constexpr ErrorKind kOutputTooLong{"output_too_long", "An output would be too long", 422, false};
inline constexpr ErrorKind kJobTimeout{"job_timeout", "The job ran for too long", 504, false};

inline constexpr const char* kInputPointer = "/input/url";

/// The JSON pointer of an output, or of something in it such as "/video/codec".
[[nodiscard]] inline std::string output_pointer(std::size_t index, std::string_view below = {}) {
  return "/outputs/" + std::to_string(index) + std::string(below);
}

[[nodiscard]] inline Error canceled_error() { return {kCanceled, "The job was canceled."}; }

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw canceled_error();
}

/// Calls `work`. Any Error that it throws, other than a cancellation, gets the JSON pointer `pointer`.
template <typename Work>
auto with_pointer(const std::string& pointer, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    if (error.kind().code == kCanceled.code) throw;
    throw error.with_pointer(pointer);
  }
}

}  // namespace stretchd::pipeline::inline core
