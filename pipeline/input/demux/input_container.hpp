#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "pipeline/core/access.hpp"
#include "pipeline/storage/protocol_stream.hpp"

struct AVFormatContext;

namespace stretchd::pipeline::input::demux {

struct DemuxerChoice {
  /// An FFmpeg demuxer's name. If empty, the format is detected from the content.
  std::string format;
  std::map<std::string, std::string> options;  ///< For avformat_open_input.
  storage::ConnectionOptions connection;
};

/// An opened input. Anything that its demuxer opens in turn, such as a playlist's entries, is subject to the same
/// Access, and `stop` interrupts any read. Errors carry the pointer "/input/url".
class InputContainer {
 public:
  /// Reads the header (avformat_open_input); finding the stream info is left to the caller. Throws Error.
  InputContainer(const std::string& url, const Access& access, std::stop_token stop, const DemuxerChoice& demuxer = {});
  ~InputContainer();

  /// Its `pb`, `opaque`, `io_open`, `io_close2` and `interrupt_callback` belong to this object.
  [[nodiscard]] AVFormatContext* context() const;

  /// Absent for a pipe or a stream.
  [[nodiscard]] std::optional<std::int64_t> size_bytes() const;

  /// Throws the Error behind a failure that libav ignores or reports only as an error number: a stop request, a refused
  /// playlist entry, a broken connection or a read error. Call it when a read fails, and at the end of the input.
  void throw_if_failed() const;

  void swap(InputContainer& other) noexcept { state_.swap(other.state_); }

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace stretchd::pipeline::input::demux
