#pragma once

#include <cstdint>  // libavutil needs its macros.

extern "C" {
#include <libavfilter/avfilter.h>
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
}

namespace stretchd::pipeline::input::decode {

/// The libavfilter functions that a FieldFilter calls. The library is loaded at first use instead of being linked,
/// because it and its dependencies would add a third to every job's start-up time and memory, and only interlaced input
/// needs it.
struct FilterLibrary {
  decltype(&avfilter_graph_alloc) graph_alloc;
  decltype(&avfilter_graph_free) graph_free;
  decltype(&avfilter_graph_parse_ptr) graph_parse;
  decltype(&avfilter_graph_config) graph_config;
  decltype(&av_buffersrc_add_frame) add_frame;
  decltype(&av_buffersink_get_frame) get_frame;
};

/// Throws kInternalError, naming the library, if it is not installed.
[[nodiscard]] const FilterLibrary& filter_library();

}  // namespace stretchd::pipeline::input::decode
