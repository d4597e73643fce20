#include "pipeline/input/decode/filter_library.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include "config/error.hpp"

namespace stretchd::pipeline::input::decode {
namespace {

void* require_loaded(void* address) {
  if (address != nullptr) return address;
  throw Error(kInternalError,
              fmt::format("Deinterlacing needs FFmpeg's libavfilter ({}). Install it, or set input.deinterlace to off.",
                          dlerror()));
}

template <class Function>
void bind(void* library, const char* name, Function& function) {
  function = reinterpret_cast<Function>(require_loaded(dlsym(library, name)));
}

FilterLibrary load() {
  void* library = require_loaded(dlopen("libavfilter.so." AV_STRINGIFY(LIBAVFILTER_VERSION_MAJOR), RTLD_NOW));
  FilterLibrary functions{};

  bind(library, "avfilter_graph_alloc", functions.graph_alloc);
  bind(library, "avfilter_graph_free", functions.graph_free);
  bind(library, "avfilter_graph_parse_ptr", functions.graph_parse);
  bind(library, "avfilter_graph_config", functions.graph_config);
  bind(library, "av_buffersrc_add_frame", functions.add_frame);
  bind(library, "av_buffersink_get_frame", functions.get_frame);
  return functions;
}

}  // namespace

const FilterLibrary& filter_library() {
  static const FilterLibrary functions = load();
  return functions;
}

}  // namespace stretchd::pipeline::input::decode
