#pragma once

#include <atomic>
#include <string>

#include "config/error.hpp"

/// libav reports some problems only in its log. These functions collect them, and hide the log from the user.
namespace stretchd::pipeline::inline core {

/// Takes over libav's log. Lines are printed only if libav's level has been raised to AV_LOG_VERBOSE.
void capture_libav_log();

/// The errors that a decoder has logged, from any of its threads. Point its AVCodecContext::opaque at one of these.
struct DecoderErrors {
  std::atomic<int> damage = 0;
  std::atomic<bool> too_many_pixels = false;
};

/// How many errors demuxers have logged on this thread.
[[nodiscard]] int demuxer_error_count();

/// How many RTMP publishers accepted on this thread gave a stream key other than the URL's. FFmpeg logs the mismatch,
/// but does not reject them.
[[nodiscard]] int stream_key_mismatch_count();

/// Call before a libav function whose failure will be explained with `failure_reason`.
void clear_logged_errors();

/// The first error logged on this thread since the last call of this function or of `clear_logged_errors`. If there is
/// none, libav's text for `error_code`. The result is one line, with no full stop.
[[nodiscard]] std::string failure_reason(int error_code);

/// The kEncodingFailed error for a `step` of an output, such as "The aac encoder", that returned libav's `error_code`.
[[nodiscard]] Error encoding_error(std::size_t output_index, const std::string& step, int error_code);

}  // namespace stretchd::pipeline::inline core
