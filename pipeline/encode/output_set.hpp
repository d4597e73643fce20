#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "pipeline/encode/output.hpp"
#include "pipeline/flow/crew.hpp"
#include "pipeline/io/hls_master.hpp"
#include "pipeline/plan/job_plan.hpp"

namespace stretchd::pipeline {

/// All outputs of a file job, which take their names together or leave nothing.
class OutputSet {
 public:
  /// Opens them. Throws Error.
  OutputSet(const config::Job& spec, const std::vector<OutputChoice>& choices, const std::vector<VideoPlan>& plans,
            const Routing& routing, const Source& source, JobContext& job);

  [[nodiscard]] std::deque<Output>& all() { return outputs_; }

  /// Waits for the crew that writes them, and throws its failure.
  void await(Crew& crew);

  /// Reports the job as done and, unless RunOptions::on_finishing throws, names the outputs. Throws Error.
  Report commit(const std::string& backend, const std::vector<gpu::Placement>& placements);

 private:
  JobContext& job_;
  std::deque<Output> outputs_;
  std::optional<PendingMasters> masters_;
};

}  // namespace stretchd::pipeline
