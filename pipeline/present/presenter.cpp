#include "pipeline/present/presenter.hpp"

#include <stdexcept>

#include "pipeline/errors.hpp"
#include "pipeline/present/cpu_presenter.hpp"

namespace stretchd::pipeline {

std::unique_ptr<Presenter> make_presenter(const PresenterOptions& options, Warnings& /*warnings*/) {
  if (options.backend == config::Backend::vulkan) {
    throw Error(kBackendUnavailable, R"(This build has no Vulkan back end. Set backend to "cpu" or "auto".)",
                "/backend");
  }
  try {
    return std::make_unique<CpuPresenter>(options);
  } catch (const std::invalid_argument& bad_instruction_set) {
    throw Error(kBackendUnavailable, bad_instruction_set.what());
  }
}

}  // namespace stretchd::pipeline
