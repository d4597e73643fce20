#include "gpu/cpu/compiled_blit.hpp"

#include <algorithm>

namespace stretchd::gpu::cpu {
namespace {

/// With fewer pixels than this to read and write, a thread takes longer to wake than it saves.
constexpr std::int64_t kPixelsPerThread = 400'000;

std::int64_t area(Rect rect) { return std::int64_t{rect.width()} * rect.height(); }

/// A plane that the pass fills completely is one group; the channels of any other (packed 4:2:2) stand alone.
std::vector<OutputGroup> group_outputs(const Pass& pass) {
  std::vector<OutputGroup> groups;
  for (int plane = 0; plane < 4; ++plane) {
    OutputGroup group;
    for (const PassOutput& output : pass.outputs) {
      if (output.channel.plane == plane) group.outputs.push_back(output);
    }
    std::ranges::sort(group.outputs, {}, [](const PassOutput& output) { return output.channel.offset; });
    if (!group.outputs.empty() && group.element_bytes() == group.channel().step) {
      groups.push_back(group);
    } else {
      for (const PassOutput& output : group.outputs) groups.push_back({{output}});
    }
  }
  return groups;
}

}  // namespace

CompiledBlit::CompiledBlit(const Blit& blit, const Kernels& kernels)
    : passes_(plan_blit(blit)),
      bottom_up_(mirrors_rows(blit.orientation)),
      pixels_(area(blit.source.rect) + area(blit.painted())) {
  for (const Pass& pass : passes_) {
    const int rows = pass.grid().height;
    if (!pass.fixed_point) {
      jobs_.push_back({make_float_job(pass), rows});
      continue;
    }
    std::vector<OutputGroup> to_mix;
    for (OutputGroup& group : group_outputs(pass)) {
      if (auto job = make_direct_job(blit, pass, group, kernels)) {
        jobs_.push_back({std::move(job), rows});
      } else {
        to_mix.push_back(std::move(group));
      }
    }
    if (!to_mix.empty()) jobs_.push_back({make_mixing_job(blit, pass, std::move(to_mix), kernels), rows});
  }
}

void CompiledBlit::run(const ImageView& source, const ImageView& dest, ThreadTeam& team) const {
  const auto bands = static_cast<int>(std::clamp<std::int64_t>(pixels_ / kPixelsPerThread, 1, team.size()));
  team.run(static_cast<int>(jobs_.size()) * bands, bands > 1, [&](int index, Scratch& scratch) {
    const Entry& entry = jobs_[index / bands];
    const int begin = entry.rows * (index % bands) / bands;
    const int end = entry.rows * (index % bands + 1) / bands;
    scratch.reset();
    entry.job->run(source, dest, bottom_up_ ? Band{end - 1, end - begin, -1} : Band{begin, end - begin, 1}, scratch);
  });
}

}  // namespace stretchd::gpu::cpu
