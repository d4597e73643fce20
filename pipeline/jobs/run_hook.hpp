#pragma once

#include <functional>

#include "pipeline/jobs/run.hpp"

namespace stretchd::pipeline {

class FrameSource;
class Warnings;

/// Called once a file job has read its input's header, and before it decodes or writes anything. An exception that is
/// no std::exception leaves `run_job` as it is.
using OnOpened = std::function<void(const FrameSource&, Warnings&)>;

Report run_job(const config::Job& job, const RunOptions& options, const OnOpened& on_opened);

}  // namespace stretchd::pipeline
