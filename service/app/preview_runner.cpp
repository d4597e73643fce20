#include "service/app/preview_runner.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/problem.hpp"
#include "service/app/request_loop.hpp"
#include "service/previews/request.hpp"
#include "service/report/plan_json.hpp"

namespace stretchd::service::app {
namespace {

std::string content_for(const previews::Request& request, pipeline::jobs::preview::Previewer& previewer,
                        const std::stop_token& stop) {
  const config::Job job = config::read_accepted_job(request.document);
  if (!request.preview) return config::json_text(report::plan_json(previewer.plan(job, stop))) + "\n";
  std::string png = previewer.preview(job, *request.preview, stop);
  if (png.size() <= previews::kMaxResponseBytes) return png;
  throw Error(config::kLimitExceeded, fmt::format("The PNG is over {} MiB. Ask for a smaller one with max_size.",
                                                  previews::kMaxResponseBytes >> 20));
}

void respond(const previews::Request& request, pipeline::jobs::preview::Previewer& previewer, workers::Channel& channel,
             const std::stop_token& stop) {
  const auto fail = [&](const Error& error) {
    channel.send({{"type", "failed"}, {"problem", config::problem_json(error)}});
  };
  try {
    const std::string content = content_for(request, previewer, stop);
    if (channel.send({{"type", "answer"}, {"bytes", content.size()}})) channel.send_bytes(content);
  } catch (const Error& error) {
    fail(error);
  } catch (const std::exception& error) {
    fail(Error(kInternalError, error.what()));
  }
}

}  // namespace

void run_previews(const workers::ProcessSetup& setup, const sandbox::Confinement& confinement) {
  workers::Channel channel{pipeline::storage::FileDescriptor(workers::kChannelDescriptor)};
  pipeline::jobs::preview::Previewer previewer({.access = setup.access,
                                                .max_pixels = setup.max_pixels,
                                                .max_duration_seconds = setup.max_duration_seconds,
                                                .vulkan_device = setup.vulkan_device});
  const auto serve = [&](const config::Json& request, const std::stop_token& stop) {
    respond(previews::Request::from_message(request), previewer, channel, stop);
  };
  serve_requests(channel, setup, confinement, {.serve = serve});
}

}  // namespace stretchd::service::app
