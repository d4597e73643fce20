#include "pipeline/core/libav_log.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string_view>

#include "pipeline/core/errors.hpp"
#include "pipeline/core/handles.hpp"
#include "pipeline/core/shortage.hpp"

namespace stretchd::pipeline::inline core {
namespace {

thread_local std::array<char, 200> first_error{};
thread_local int demuxer_errors = 0;
thread_local int stream_key_mismatches = 0;

bool mentions(std::string_view text, std::string_view word) { return text.find(word) != std::string_view::npos; }

/// Whether a decoder's error leaves the output intact. Such errors are about side data, or about frames before the
/// point where decoding began.
bool is_harmless(std::string_view format) {
  constexpr std::array kWords{"SEI", "APP", "mmco", "overread", "Overread", "RPU", "VUI", "reference frames"};
  return std::any_of(kWords.begin(), kWords.end(), [&](const char* word) { return mentions(format, word); });
}

void record_decoder_error(const AVCodecContext& codec, int level, std::string_view format) {
  auto* errors = static_cast<DecoderErrors*>(codec.opaque);
  if (errors == nullptr) return;
  if (mentions(format, "exceeds specified max pixel count") || mentions(format, "exceeds limit")) {
    errors->too_many_pixels = true;
  } else if (format.starts_with("concealing") || (level <= AV_LOG_ERROR && !is_harmless(format))) {
    ++errors->damage;
  }
}

void on_log_line(void* source, int level, const char* format, va_list arguments) {
  if (av_log_get_level() >= AV_LOG_VERBOSE) {
    va_list copy;
    va_copy(copy, arguments);
    av_log_default_callback(source, level, format, copy);
    va_end(copy);
  }
  if (level > AV_LOG_INFO) return;
  if (std::string_view(format).starts_with("Unexpected stream %s, expecting")) ++stream_key_mismatches;

  const AVClass* av_class = source != nullptr ? *static_cast<const AVClass**>(source) : nullptr;
  // libav logs its frame size check from a child context, so follow the parents to find the decoder.
  while (av_class != nullptr && av_class != avcodec_get_class() && av_class->parent_log_context_offset != 0) {
    source = *reinterpret_cast<void**>(static_cast<char*>(source) + av_class->parent_log_context_offset);
    av_class = source != nullptr ? *static_cast<const AVClass**>(source) : nullptr;
  }
  if (av_class == avcodec_get_class()) record_decoder_error(*static_cast<AVCodecContext*>(source), level, format);
  if (level > AV_LOG_ERROR) return;
  if (av_class == avformat_get_class()) ++demuxer_errors;
  if (first_error[0] == '\0') std::vsnprintf(first_error.data(), first_error.size(), format, arguments);
}

}  // namespace

void capture_libav_log() {
  static std::once_flag once;
  std::call_once(once, [] {
    av_log_set_callback(on_log_line);
    setenv("SVT_LOG", "-2", 0);  // SVT-AV1 bypasses libav's log, and only this variable silences it.
  });
}

int demuxer_error_count() { return demuxer_errors; }

int stream_key_mismatch_count() { return stream_key_mismatches; }

void clear_logged_errors() {
  first_error[0] = '\0';
  errno = 0;
}

std::string failure_reason(int error_code) {
  if (first_error[0] == '\0') av_strerror(error_code, first_error.data(), first_error.size());
  std::string reason = first_error.data();
  clear_logged_errors();
  std::replace_if(
      reason.begin(), reason.end(), [](char c) { return c < ' ' || c > '~'; }, ' ');
  reason.erase(reason.find_last_not_of(" .!") + 1);
  return reason;
}

Error encoding_error(std::size_t output_index, const std::string& step, int error_code) {
  if (error_code == AVERROR(ENOMEM)) return to_error(std::bad_alloc());
  return {kEncodingFailed, step + " failed: " + failure_reason(error_code) + ".", output_pointer(output_index)};
}

}  // namespace stretchd::pipeline::inline core
