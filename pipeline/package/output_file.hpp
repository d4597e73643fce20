#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stop_token>
#include <string>

#include "config/job.hpp"
#include "pipeline/core/access.hpp"
#include "pipeline/package/rendition.hpp"
#include "pipeline/storage/protocol_stream.hpp"

struct AVFormatContext;

namespace stretchd::pipeline {

class PendingMasters;

/// Where one output's bytes go: a PendingFile, a pipe or a URL. Destroyed before `commit_outputs`, it
/// leaves nothing behind. Errors carry the pointer "/outputs/N/url". For one thread at a time.
class OutputFile {
 public:
  /// Opens `job.outputs[index]`, after the checks of `check_output`. `stop` interrupts any write. Throws Error.
  OutputFile(const config::Job& job, std::size_t index, const Access& access, const std::string& run_id,
             std::stop_token stop);
  /// For a live output, whose `stream` is seen as it is written and has nothing to commit.
  OutputFile(std::size_t index, std::unique_ptr<ByteStream> stream, std::stop_token stop);
  ~OutputFile();

  /// False for a pipe or a URL, where MP4 must be fragmented and cannot have fast start.
  [[nodiscard]] bool seekable() const;

  /// Sets the muxer's `pb`, `url`, `opaque`, `io_open`, `io_close2` and `interrupt_callback`. Free the muxer with
  /// avformat_free_context alone, before this object.
  void attach(AVFormatContext* muxer);

  /// Appends `pieces`, such as a frame's planes or rows, after whatever a muxer has written. To a file or pipe they
  /// go straight from the caller's memory, in as few system calls as can be. Throws Error.
  void write(std::span<const std::span<const std::uint8_t>> pieces);

  /// Throws the Error behind a muxer's failure, if it lay here: a stop, a full disk, a closed pipe or connection.
  void throw_if_failed() const;

  /// How many have been written so far.
  [[nodiscard]] std::int64_t bytes() const;

  /// After the trailer: flushes, makes a file durable or ends a connection. Returns the size in bytes. Throws Error.
  std::int64_t finish();

  /// Of an HLS file: its muxer fills in the media, and `finish` the bit rates.
  [[nodiscard]] Rendition& rendition();

 private:
  friend void commit_outputs(std::span<OutputFile* const> sinks, PendingMasters* masters);
  struct State;
  std::unique_ptr<State> state_;
};

/// Standard output, a pipe, a device or a URL. Throws Error.
[[nodiscard]] std::unique_ptr<ByteStream> open_destination_stream(const Location& location, LinkOptions link,
                                                                  const std::stop_token& stop);

/// Gives finished outputs their names, and then the staged `masters` theirs: all of them or, throwing Error, none.
void commit_outputs(std::span<OutputFile* const> sinks, PendingMasters* masters = nullptr);

}  // namespace stretchd::pipeline
