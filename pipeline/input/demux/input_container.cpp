#include "pipeline/input/demux/input_container.hpp"

#include <fmt/core.h>

#include <cstring>

#include "config/spelling.hpp"
#include "pipeline/core/libav_log.hpp"
#include "pipeline/input/demux/demuxer_policy.hpp"
#include "pipeline/input/demux/playlist_entry.hpp"
#include "pipeline/input/demux/unreadable_input.hpp"
#include "pipeline/storage/avio_bridge.hpp"
#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/http_session.hpp"
#include "pipeline/storage/input_watch.hpp"
#include "pipeline/storage/storage.hpp"

namespace stretchd::pipeline::input::demux {
namespace {

constexpr const char* kRtspTimeoutMicroseconds = "60000000";

/// The file name to give to format probing, which considers the extension. Only the extension is kept, so that no name
/// can be mistaken for a pattern or a protocol.
std::string probe_name(const storage::Location& location) {
  const std::string extension = config::lower_case(location.path.substr(location.path.rfind('.') + 1));
  const bool plain = location.path.find('.') != std::string::npos &&
                     extension.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789") == std::string::npos;
  return plain ? "input." + extension : "input";
}

}  // namespace

struct InputContainer::State {
  std::string url;
  storage::Location location;
  Access access;
  std::stop_token stop;
  storage::ReadOptions read_options{.session = std::make_shared<storage::HttpSession>(),
                                    .watch = storage::InputWatch::current()};
  storage::CallbackError failure{stop};
  std::unique_ptr<storage::AvioBridge> bridge;  ///< Null for RTSP, whose demuxer makes its own connection.
  AVFormatContext* context = nullptr;
  bool is_playlist = false;
  bool one_connection_only = false;

  State(std::string input_url, const Access& allowed, std::stop_token token)
      : url(std::move(input_url)),
        location(storage::allowed_location(url, allowed)),
        access(allowed),
        stop(std::move(token)) {}
  ~State() { avformat_close_input(&context); }

  [[nodiscard]] std::string display_name() const {
    if (location.kind == storage::Location::Kind::standard_stream) return "Standard input";
    return config::quote(location.kind == storage::Location::Kind::path ? location.path : location.url);
  }

  [[noreturn]] void fail_as_not_media(std::string reason) const {
    failure.rethrow();
    if (std::string known = explain_unreadable(*bridge->context()); !known.empty()) reason = std::move(known);
    throw Error(storage::kInputNotMedia,
                fmt::format("{} is not a video file that can be read: {}.", display_name(), reason));
  }

  void open_byte_stream() {
    bridge = std::make_unique<storage::AvioBridge>(storage::storage_for(url, access)->read(url, read_options, stop),
                                                   storage::AvioBridge::Use::read, failure);
    avio_r8(bridge->context());
    failure.rethrow();
    if (bridge->context()->eof_reached != 0) {
      throw Error(storage::kInputEmpty, fmt::format("{} is empty.", display_name()));
    }
    avio_seek(bridge->context(), 0, SEEK_SET);
  }

  [[nodiscard]] const AVInputFormat* choose_format(const std::string& forced) const {
    const AVInputFormat* format = nullptr;
    if (!forced.empty()) {
      format = av_find_input_format(forced.c_str());
      if (format == nullptr) throw Error(kInternalError, fmt::format("This FFmpeg has no {} demuxer.", forced));
    } else if (av_probe_input_buffer2(bridge->context(), &format, probe_name(location).c_str(), nullptr, 0, 0) < 0 ||
               std::strcmp(format->name, "rawvideo") == 0) {
      fail_as_not_media("its format is unknown. If it is headerless YUV or RGB, describe it with input.raw (--raw)");
    }
    check_demuxer(format->name, location, access);
    return format;
  }

  /// Returns libav's result.
  [[nodiscard]] int open_demuxer(const AVInputFormat* format, const std::map<std::string, std::string>& settings) {
    Dictionary options;
    for (const auto& setting : settings) options.set(setting.first.c_str(), setting.second);
    is_playlist = std::strcmp(format->name, "hls") == 0;
    if (is_playlist) {
      // Either option would pass one of our AVIOContexts to FFmpeg's own HTTP code.
      options.set("http_persistent", "0");
      options.set("http_multiple", "0");
      // Key files have none of the usual extensions, and `on_open` checks every entry anyway.
      options.set("allowed_extensions", "ALL");
      // FFmpeg's rule for the extensions of segments protects local files, which such a playlist cannot name.
      if (location.kind == storage::Location::Kind::network) options.set("extension_picky", "0");
    }
    options.set("pattern_type", "none");
    options.set("format_whitelist", allowed_demuxers(location, access));
    options.set("protocol_whitelist", allowed_protocols(location, access));
    context = allocated(avformat_alloc_context());
    context->opaque = this;
    context->pb = bridge ? bridge->context() : nullptr;
    context->interrupt_callback = {&on_interrupt_check, this};
    // DASH opens its segments itself, but closes them through io_close2.
    if (std::strcmp(format->name, "dash") != 0) {
      context->io_open = &on_open;
      context->io_close2 = &storage::AvioBridge::close;
    }
    clear_logged_errors();
    const int result = avformat_open_input(&context, demuxer_url(location).c_str(), format, options.address());
    failure.rethrow();
    // A playlist without an end is still being written, and its names may be used again.
    const bool is_open_playlist = result >= 0 && is_playlist && context->duration == AV_NOPTS_VALUE;
    if (is_open_playlist && read_options.watch != nullptr) read_options.watch->dismiss();
    return result;
  }

  void open_rtsp(std::map<std::string, std::string> settings) {
    one_connection_only = !storage::allows_every_host(access);
    settings[one_connection_only ? "rtsp_transport" : "rtsp_flags"] = one_connection_only ? "tcp" : "prefer_tcp";
    settings["timeout"] = kRtspTimeoutMicroseconds;
    const char* rules = one_connection_only ? " RTSP uses TCP and follows no redirect, unless --allow-host is *." : "";
    storage::Retry retry(read_options.connection.patience, stop);
    for (int result = 0; (result = open_demuxer(choose_format("rtsp"), settings)) < 0;) {
      const std::string detail = fmt::format("Cannot open {}: {}.{}", display_name(), failure_reason(result), rules);
      const bool may_pass = storage::is_unreachable(result) || result == AVERROR_HTTP_SERVER_ERROR ||
                            result == AVERROR(ECONNRESET) || result == AVERROR_EOF;
      const Error error = Error(storage::kNetworkError, detail).with_peer(0, may_pass);
      if (read_options.connection.live) throw Error(error);  // A live job reconnects by itself.
      retry.wait_or_throw(error);
    }
  }

  void open(const DemuxerChoice& demuxer) {
    read_options.connection = demuxer.connection;
    // Only a file job watches its input, and only it has the time to sit out a server's trouble.
    if (read_options.watch != nullptr) read_options.connection.patience = storage::Patience::full;
    if (location.is_rtsp()) return open_rtsp(demuxer.options);
    open_byte_stream();
    const int result = open_demuxer(choose_format(demuxer.format), demuxer.options);
    if (result < 0) fail_as_not_media(failure_reason(result));
  }

  static int on_interrupt_check(void* opaque) {
    auto& self = *static_cast<State*>(opaque);
    // The RTSP demuxer follows redirects without any callback. It first calls this function while its first connection
    // is under way, so removing TCP from its protocol list here prevents a second connection.
    if (self.one_connection_only && self.context != nullptr && self.context->protocol_whitelist != nullptr) {
      self.context->protocol_whitelist[0] = 'x';
    }
    return static_cast<int>(self.failure.occurred());
  }

  static int on_open(AVFormatContext* owner, AVIOContext** opened, const char* url, int flags, AVDictionary** options) {
    if ((flags & AVIO_FLAG_WRITE) != 0 || owner->opaque == nullptr) return AVERROR(EPERM);
    auto& self = *static_cast<State*>(owner->opaque);
    try {
      *opened = self.open_entry(url, options != nullptr ? *options : nullptr);
      return *opened != nullptr ? 0 : AVERROR(ENOENT);
    } catch (...) {
      return self.failure.store_current_exception();
    }
  }

  /// Returns null for a missing file that the demuxer was only probing for. A missing playlist entry is an error.
  AVIOContext* open_entry(const char* entry_url, const AVDictionary* options) {
    try {
      auto stream = open_playlist_entry(entry_url, options, location, access, stop, read_options);
      return storage::AvioBridge::release_to_libav(
          std::make_unique<storage::AvioBridge>(std::move(stream), storage::AvioBridge::Use::read, failure));
    } catch (const Error& error) {
      if (!is_playlist && error.kind().code == storage::kInputNotFound.code) return nullptr;
      throw error.with_detail(fmt::format("{} names something that cannot be read. {}", display_name(), error.what()));
    }
  }
};

InputContainer::InputContainer(const std::string& url, const Access& access, std::stop_token stop,
                               const DemuxerChoice& demuxer) {
  capture_libav_log();
  with_pointer(kInputPointer, [&] {
    state_ = std::make_unique<State>(url, access, std::move(stop));
    state_->open(demuxer);
  });
}

InputContainer::~InputContainer() = default;

AVFormatContext* InputContainer::context() const { return state_->context; }

std::optional<std::int64_t> InputContainer::size_bytes() const {
  return state_->bridge && !state_->is_playlist ? state_->bridge->stream().size() : std::nullopt;
}

void InputContainer::throw_if_failed() const {
  with_pointer(kInputPointer, [&] { state_->failure.rethrow(); });
}

}  // namespace stretchd::pipeline::input::demux
