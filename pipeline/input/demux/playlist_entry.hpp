#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "pipeline/storage/byte_stream.hpp"
#include "pipeline/storage/location.hpp"

struct AVDictionary;

namespace stretchd::pipeline::input::demux {

/// The URL by which a demuxer knows `input`, and from which it derives those of the files that the input names.
[[nodiscard]] std::string demuxer_url(const storage::Location& input);

/// Opens what a demuxer of `input` asks for through `io_open`: a playlist's variant, segment or key, decrypted if it
/// is AES-128. It must be within `access`, and an input from the network may name no file. Throws Error.
[[nodiscard]] std::unique_ptr<storage::ByteStream> open_playlist_entry(std::string_view url,
                                                                       const AVDictionary* options,
                                                                       const storage::Location& input,
                                                                       const Access& access,
                                                                       const std::stop_token& stop);

}  // namespace stretchd::pipeline::input::demux
