#include "tests/bench/stage/contenders.hpp"

#include <libyuv.h>

#include <cstring>
#include <map>
#include <zimg++.hpp>

extern "C" {
#include <libavutil/cpu.h>
#include <libswscale/swscale.h>
}

namespace stretchd::bench {
namespace {

// A plane as libyuv's two arguments.
#define PLANE(frame, i) (frame).planes[i].data, static_cast<int>((frame).planes[i].pitch)
#define PLANES(frame) PLANE(frame, 0), PLANE(frame, 1), PLANE(frame, 2)
#define DEEP_PLANE(frame, i) \
  reinterpret_cast<std::uint16_t*>((frame).planes[i].data), static_cast<int>((frame).planes[i].pitch / 2)
#define DEEP_PLANES(frame) DEEP_PLANE(frame, 0), DEEP_PLANE(frame, 1), DEEP_PLANE(frame, 2)
#define SIZE(frame) (frame).size.width, (frame).size.height

/// `first`, then `second`, through a frame in between.
Scale chain(Scale first, Format format, Size size, Scale second) {
  return [first = std::move(first), second = std::move(second), middle = std::make_shared<Frame>(format, size)](
             const Frame& source, const Frame& dest) {
    first(source, *middle);
    second(*middle, dest);
  };
}

Scale libyuv_scale(const Task& task) {
  const libyuv::FilterMode mode = task.filter == Filter::point ? libyuv::kFilterNone : libyuv::kFilterBilinear;
  return [mode](const Frame& s, const Frame& d) {
    switch (s.format) {
      case Format::i420: return libyuv::I420Scale(PLANES(s), SIZE(s), PLANES(d), SIZE(d), mode);
      case Format::i010: return libyuv::I420Scale_12(DEEP_PLANES(s), SIZE(s), DEEP_PLANES(d), SIZE(d), mode);
      case Format::nv12:
        return libyuv::NV12Scale(PLANE(s, 0), PLANE(s, 1), SIZE(s), PLANE(d, 0), PLANE(d, 1), SIZE(d), mode);
      default: return libyuv::ARGBScale(PLANE(s, 0), SIZE(s), PLANE(d, 0), SIZE(d), mode);
    }
  };
}

/// For planar frames; A444 stands for the four planes of BGRA.
Scale zimg_planar(const Task& task, Format format) {
  const auto describe = [&](Size size) {
    zimgxx::zimage_format described;
    described.width = size.width;
    described.height = size.height;
    described.pixel_type = format == Format::i010 ? ZIMG_PIXEL_WORD : ZIMG_PIXEL_BYTE;
    described.depth = format == Format::i010 ? 10 : 8;
    described.subsample_w = described.subsample_h = format == Format::a444 ? 0 : 1;
    described.color_family = ZIMG_COLOR_YUV;
    described.alpha = format == Format::a444 ? ZIMG_ALPHA_PREMULTIPLIED : ZIMG_ALPHA_NONE;
    return described;
  };
  static const std::map<Filter, zimg_resample_filter_e> kFilters{{Filter::point, ZIMG_RESIZE_POINT},
                                                                 {Filter::linear, ZIMG_RESIZE_BILINEAR},
                                                                 {Filter::bicubic, ZIMG_RESIZE_BICUBIC},
                                                                 {Filter::lanczos, ZIMG_RESIZE_LANCZOS}};
  zimgxx::zfilter_graph_builder_params params;
  params.resample_filter = params.resample_filter_uv = kFilters.at(task.filter);
  params.cpu_type = ZIMG_CPU_AUTO_64B;
#if defined(__x86_64__)
  if (task.avx2_only) params.cpu_type = ZIMG_CPU_X86_AVX2;
#endif
  const auto graph = std::make_shared<zimgxx::FilterGraph>(
      zimgxx::FilterGraph::build(describe(task.source), describe(task.dest), &params));
  const auto scratch = std::make_shared<AlignedArray<std::uint8_t>>(graph->get_tmp_size());
  return [graph, scratch](const Frame& source, const Frame& dest) {
    zimgxx::zimage_buffer in;
    zimgxx::zimage_buffer out;
    for (int i = 0; i < plane_count(source.format); ++i) {
      in.data(i) = source.planes[i].data;
      in.stride(i) = source.planes[i].pitch;
      out.data(i) = dest.planes[i].data;
      out.stride(i) = dest.planes[i].pitch;
      in.mask(i) = out.mask(i) = ZIMG_BUFFER_MAX;
    }
    graph->process(in.as_const(), out, scratch->data());
  };
}

Scale zimg_scale(const Task& task) {
  if (task.from == Format::a8r8g8b8) {
    const auto split = [](const Frame& s, const Frame& d) {
      libyuv::SplitARGBPlane(PLANE(s, 0), PLANES(d), PLANE(d, 3), SIZE(s));
    };
    const auto merge = [](const Frame& s, const Frame& d) {
      libyuv::MergeARGBPlane(PLANES(s), PLANE(s, 3), PLANE(d, 0), SIZE(s));
    };
    return chain(chain(split, Format::a444, task.source, zimg_planar(task, Format::a444)), Format::a444, task.dest,
                 merge);
  }
  if (task.from != Format::nv12) return zimg_planar(task, task.from);
  // Only the chroma is split and merged; the luma is scaled where it lies.
  return [scale = zimg_planar(task, Format::i420), in = std::make_shared<Frame>(Format::i420, task.source),
          out = std::make_shared<Frame>(Format::i420, task.dest)](const Frame& s, const Frame& d) {
    in->planes[0] = s.planes[0];
    out->planes[0] = d.planes[0];
    libyuv::SplitUVPlane(PLANE(s, 1), PLANE(*in, 1), PLANE(*in, 2), s.size.width / 2, s.size.height / 2);
    scale(*in, *out);
    libyuv::MergeUVPlane(PLANE(*out, 1), PLANE(*out, 2), PLANE(d, 1), d.size.width / 2, d.size.height / 2);
  };
}

/// Adds to a peer's plain scaling the turn or the conversion to RGB that the task asks for. The turn is made on
/// whichever side is smaller.
Scale completed(Task task, const std::function<Scale(const Task&)>& make) {
  if (task.turned) {
    const auto turn = [](const Frame& s, const Frame& d) {
      libyuv::I420Rotate(PLANES(s), PLANES(d), SIZE(s), libyuv::kRotate90);
    };
    if (task.dest.width < task.source.width) return chain(make(task), task.from, task.dest, turn);
    task.dest = task.target();
    std::swap(task.source.width, task.source.height);
    return chain(turn, task.from, task.source, make(task));
  }
  if (task.to == task.from) return make(task);
  task.to = task.from;
  return chain(make(task), task.from, task.dest,
               [](const Frame& s, const Frame& d) { libyuv::H420ToARGB(PLANES(s), PLANE(d, 0), SIZE(s)); });
}

}  // namespace

Frame::Frame(Format frame_format, Size frame_size)
    : layout(frame_format, frame_size), memory(layout.bytes + kCacheLine) {
  static_cast<ImageView&>(*this) = layout.view(memory.data());
  color_space.matrix = Matrix::bt709;
}

Scale swscale(const Task& task, int flags) {
  static const std::map<Format, AVPixelFormat> kFormats{{Format::i420, AV_PIX_FMT_YUV420P},
                                                        {Format::i010, AV_PIX_FMT_YUV420P10LE},
                                                        {Format::nv12, AV_PIX_FMT_NV12},
                                                        {Format::a8r8g8b8, AV_PIX_FMT_BGRA}};
  av_force_cpu_flags(-1);
  if (task.avx2_only) av_force_cpu_flags(av_get_cpu_flags() & ~(AV_CPU_FLAG_AVX512 | AV_CPU_FLAG_AVX512ICL));
  const std::shared_ptr<SwsContext> context(
      sws_getContext(task.source.width, task.source.height, kFormats.at(task.from), task.dest.width, task.dest.height,
                     kFormats.at(task.to), flags, nullptr, nullptr, nullptr),
      sws_freeContext);
  return [context](const Frame& source, const Frame& dest) {
    std::uint8_t* data[2][4];
    int pitch[2][4];
    for (int i = 0; i < 8; ++i) {
      const Plane& plane = (i < 4 ? source : dest).planes[i % 4];
      data[i / 4][i % 4] = plane.data;
      pitch[i / 4][i % 4] = static_cast<int>(plane.pitch);
    }
    sws_scale(context.get(), data[0], pitch[0], 0, source.size.height, data[1], pitch[1]);
  };
}

Contender ours(const Task& task, int threads) {
  const auto device = std::make_shared<Device>(
      DeviceOptions{.profile = Profile::video, .isa = task.avx2_only ? Isa::avx2 : default_isa(), .threads = threads});
  return {device->backend_name(), [device, task](const Frame& source, const Frame& dest) {
            const SurfacePtr from = device->wrap(source).value();
            const SurfacePtr to = device->wrap(dest, SurfaceKind::render_target).value();
            const Orientation orientation = task.turned ? Orientation::rotate_90 : Orientation::identity;
            device->stretch_rect(from.get(), std::nullopt, to.get(), std::nullopt, task.filter, orientation).check();
          }};
}

Contender equal_traffic(const Task& task) {
  const std::size_t half = (ImageLayout(task.from, task.source).bytes + ImageLayout(task.to, task.target()).bytes) / 2;
  // Within the two frames: the larger lends the smaller the bytes that it lacks.
  return {"memcpy", [half](const Frame& source, const Frame& dest) {
            const std::size_t common = std::min(source.layout.bytes, dest.layout.bytes);
            std::uint8_t* rest = (source.layout.bytes > common ? source : dest).memory.data() + common;
            std::memcpy(dest.memory.data(), source.memory.data(), common);
            std::memcpy(rest + (half - common), rest, half - common);
          }};
}

std::vector<Contender> peers(const Task& task) {
  static const std::map<Filter, int> kFlags{{Filter::point, SWS_POINT},
                                            {Filter::linear, SWS_BILINEAR},
                                            {Filter::bicubic, SWS_BICUBIC},
                                            {Filter::lanczos, SWS_LANCZOS}};
  libyuv::MaskCpuFlags(task.avx2_only ? ~(libyuv::kCpuHasAVX512BW | libyuv::kCpuHasAVX512VL) : -1);
  const auto sws = [&](int flags) {
    return task.turned ? completed(task, [&](const Task& part) { return swscale(part, flags); }) : swscale(task, flags);
  };
  std::vector<Contender> all{{"zimg", completed(task, zimg_scale)}, {"swscale", sws(kFlags.at(task.filter))}};
  if (task.filter == Filter::linear) all.push_back({"swscale", sws(SWS_FAST_BILINEAR)});
  if (task.filter <= Filter::linear) all.push_back({"libyuv", completed(task, libyuv_scale)});
  return all;
}

}  // namespace stretchd::bench
