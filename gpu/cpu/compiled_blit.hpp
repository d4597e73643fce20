#pragma once

#include <memory>
#include <vector>

#include "gpu/cpu/job.hpp"
#include "gpu/cpu/thread_team.hpp"

namespace stretchd::gpu::cpu {

/// A blit's passes as jobs, with every table made.
class CompiledBlit {
 public:
  CompiledBlit(const Blit& blit, const Kernels& kernels);

  /// The images have the blit's formats and sizes. The result does not depend on the team's size.
  void run(const ImageView& source, const ImageView& dest, ThreadTeam& team) const;

 private:
  struct Entry {
    std::unique_ptr<Job> job;
    int rows;
  };

  std::vector<Pass> passes_;
  std::vector<Entry> jobs_;
  bool bottom_up_;
  std::int64_t pixels_;
};

}  // namespace stretchd::gpu::cpu
