#pragma once

#include <memory>
#include <stop_token>
#include <string>
#include <string_view>

#include "pipeline/storage/location.hpp"
#include "pipeline/storage/storage.hpp"

struct AVDictionary;

namespace stretchd::pipeline::input::demux {

/// The URL to give a demuxer for `input`. The demuxer resolves the files that the input refers to against it.
[[nodiscard]] std::string demuxer_url(const storage::Location& input);

/// Opens what a demuxer of `input` requests through `io_open`: a playlist's variant, segment or key. AES-128 is
/// decrypted. `access` must allow the entry, and an input from the network may not refer to a local file. `shared`
/// holds what all entries of the input have in common. Throws Error.
[[nodiscard]] std::unique_ptr<storage::ByteStream> open_playlist_entry(
    std::string_view url, const AVDictionary* options, const storage::Location& input, const Access& access,
    const std::stop_token& stop, const storage::ReadOptions& shared = {});

}  // namespace stretchd::pipeline::input::demux
