#pragma once

#include <vector>

#include "config/settings.hpp"
#include "pipeline/core/access.hpp"
#include "service/api/router.hpp"

namespace stretchd::service::cluster {
class NatsClient;
class WorkerRegistry;
}  // namespace stretchd::service::cluster

namespace stretchd::service::jobs {
class ActiveJobs;
class Queue;
class Sweeper;
}  // namespace stretchd::service::jobs

namespace stretchd::service::previews {
class Pool;
}

namespace stretchd::service::sandbox {
class Broker;
}

namespace stretchd::service::api {

/// The objects that the routes use. It must outlive them.
struct Context {
  const config::Settings& settings;
  const pipeline::Access& access;
  jobs::Queue& queue;
  jobs::ActiveJobs& active_jobs;
  telemetry::Metrics& metrics;
  const jobs::Sweeper& sweeper;
  const sandbox::Broker& sandbox;
  int workers;
};

/// Throws kMediaUnavailable while the media folder hangs or is gone. A route that uses the folder calls this on the
/// network thread, so that its requests do not pile up behind those that are stuck.
void require_media(const Context& context);

/// /v1/jobs and below.
void add_job_routes(std::vector<Route>& routes, const Context& context);
/// /v1/plan, /v1/preview and /v1/presets. `pool` must outlive the routes.
void add_preview_routes(std::vector<Route>& routes, const Context& context, previews::Pool& pool);
/// /v1/media and below.
void add_media_routes(std::vector<Route>& routes, const Context& context);
/// /v1/links and below: downloads for clients that cannot send the token.
void add_link_routes(std::vector<Route>& routes, const Context& context);
/// /v1/workers. `nats` is null without --nats.
void add_worker_routes(std::vector<Route>& routes, cluster::WorkerRegistry& registry, const cluster::NatsClient* nats);
/// The console's page and its files.
void add_console_routes(std::vector<Route>& routes);
/// /healthz, /v1/capabilities, /metrics and /openapi.json.
void add_daemon_routes(std::vector<Route>& routes, const Context& context);

}  // namespace stretchd::service::api
