#pragma once

#include <atomic>
#include <string>

#include "config/error.hpp"

/// Some of what libav knows, it only logs. This listens to the log, and keeps it from the user.
namespace stretchd::pipeline::inline core {

/// Takes over libav's log. Lines are printed only if libav's level has been raised to AV_LOG_VERBOSE.
void capture_libav_log();

/// What a decoder has said, from any of its threads. Point its AVCodecContext::opaque at one of these.
struct DecoderErrors {
  std::atomic<int> damage = 0;
  std::atomic<bool> too_many_pixels = false;
};

/// How many errors demuxers have logged on this thread.
[[nodiscard]] int demuxer_error_count();

/// How many RTMP publishers that this thread has accepted named another stream than the URL does. FFmpeg lets them in.
[[nodiscard]] int wrong_stream_keys();

/// Call before a libav function whose failure will be explained with `failure_reason`.
void forget_logged_errors();

/// The first error logged on this thread since the last call of either function, else the meaning of `error_code`.
/// One line, with no full stop.
[[nodiscard]] std::string failure_reason(int error_code);

/// The kEncodingFailed error for a `step` of an output, such as "The aac encoder", that returned libav's `error_code`.
[[nodiscard]] Error encoding_error(std::size_t output_index, const std::string& step, int error_code);

}  // namespace stretchd::pipeline::inline core
