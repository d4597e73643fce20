#include "service/app/serve.hpp"

#include "gpu/core/isa.hpp"
#include "service/api/routes.hpp"
#include "service/api/token.hpp"
#include "service/app/server_options.hpp"
#include "service/app/startup.hpp"
#include "service/cluster/coordinator.hpp"
#include "service/cluster/worker_registry.hpp"
#include "service/http/server.hpp"
#include "service/jobs/dispatcher.hpp"
#include "service/jobs/queue.hpp"
#include "service/jobs/sweeper.hpp"
#include "service/log/log.hpp"
#include "service/previews/pool.hpp"
#include "service/sandbox/broker.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/store/data_folder.hpp"
#include "service/telemetry/health.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/sender.hpp"
#include "service/workers/local_worker.hpp"

namespace stretchd::service::app {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr auto kMaintenanceInterval = std::chrono::seconds(1);

std::vector<api::Route> all_routes(const api::Context& context, previews::Pool& previews,
                                   cluster::WorkerRegistry& registry, const cluster::NatsClient* nats) {
  std::vector<api::Route> routes;
  api::add_job_routes(routes, context);
  api::add_preview_routes(routes, context, previews);
  api::add_media_routes(routes, context);
  api::add_link_routes(routes, context);
  api::add_console_routes(routes);
  api::add_daemon_routes(routes, context);
  api::add_worker_routes(routes, registry, nats);
  return routes;
}

void run_maintenance(jobs::Queue& queue) {
  try {
    queue.run_maintenance();
  } catch (const std::exception& error) {
    log::write(log::Level::error, "cannot write to the job database", {{"detail", error.what()}});
  }
}

/// Lets the running file jobs finish, until `time` is up or another signal arrives. Returns the deadline for the
/// uploads and downloads that are still in progress.
std::chrono::steady_clock::time_point drain(jobs::Queue& queue, const jobs::ActiveJobs& active_jobs,
                                            const StopSignals& signals, Seconds time) {
  queue.close();
  log::write(
      log::Level::info, "draining; a second signal stops at once",
      {{"running", static_cast<std::int64_t>(active_jobs.running(store::JobKind::file))}, {"seconds", time.count()}});
  const auto until = after_seconds(time.count());
  const auto busy = [&] { return active_jobs.running(store::JobKind::file) > 0; };
  while (busy() && Deadline::clock::now() < until) {
    const Deadline next_maintenance = std::min(until, Deadline::clock::now() + kMaintenanceInterval);
    if (const Deadline ended = signals.wait_while(busy, next_maintenance); ended != next_maintenance) return ended;
    run_maintenance(queue);
  }
  return until;
}

}  // namespace

int serve(const config::Settings& given) {
  const StopSignals signals;
  const log::Session logging(given.log_level, given.log_format);
  const std::string_view isa = gpu::isa_name(gpu::default_isa());
  log_setting_warnings(given);

  const store::DataFolder data(given.data);
  config::Settings settings = api::with_token(given);
  const int workers = worker_count(settings);
  telemetry::HealthFile health(settings.health_file);
  const http::ServerOptions listening = server_options(settings, workers, raise_file_limit());
  settings.max_connections = listening.max_connections;
  http::Server server(listening);
  make_media_folder(settings.media);
  const pipeline::Access access = sandbox::access_for(settings);
  sandbox::Broker broker(access, settings.sandbox);
  const workers::LocalWorkerOptions usual_worker = worker_options(settings, access, data.worker_lock(), broker);
  cluster::WorkerRegistry registry(cluster::WorkerInfo::of_this_process(settings.nats, workers),
                                   Seconds(settings.nats.lease_seconds));
  const auto nats =
      settings.nats.servers.empty() ? nullptr : std::make_unique<cluster::NatsClient>(settings.nats, "stretchd serve");

  store::Store store(data.database_path());
  telemetry::Metrics metrics(workers);
  jobs::ActiveJobs active_jobs(metrics);
  webhooks::Sender webhooks(store, metrics, access, Seconds(settings.webhook_retry_seconds));
  // In a cluster, more workers may join while a job runs.
  const jobs::ChunkingOptions chunking{settings.chunk_seconds,
                                       [&] { return std::max(registry.slots(), nats ? 2 : 1); }};
  jobs::Queue queue(store, active_jobs, metrics,
                    {.scheduler = {access, chunking, settings.job_timeout_seconds, settings.max_duration_seconds},
                     .max_pixels = settings.job_limits.max_pixels,
                     .max_queued = static_cast<std::size_t>(settings.max_queue),
                     .retention = Seconds(settings.retention_seconds),
                     .on_delivery = [&webhooks] { webhooks.wake(); }});
  const jobs::Sweeper sweeper(access, data.upload_journal_path(), store.abandoned_jobs());
  previews::Pool previews(settings.preview_workers, usual_worker.process);

  const api::Context context{settings, access, queue, active_jobs, metrics, sweeper, broker, workers};
  api::Router router(all_routes(context, previews, registry, nats.get()), settings.token,
                     settings.job_limits.json.max_bytes, metrics);
  log::write(log::Level::info, "started",
             {{"version", STRETCHD_VERSION},
              {"media", access.media_root.value_or("")},
              {"data", settings.data},
              {"workers", workers},
              {"isa", isa},
              {"queued", static_cast<std::int64_t>(active_jobs.queued())}});
  std::chrono::steady_clock::time_point drained_by;
  {
    jobs::Dispatcher dispatcher(queue.scheduler(), active_jobs, queue.troubles(), metrics, workers,
                                settings.live_workers, [&registry, &usual_worker](store::JobKind kind) {
                                  workers::LocalWorkerOptions options = usual_worker;
                                  options.process.setup.live = kind == store::JobKind::live;
                                  auto worker = workers::make_local_worker(options);
                                  return kind == store::JobKind::live ? std::move(worker)
                                                                      : registry.track(std::move(worker));
                                });
    const auto coordinator =
        nats ? std::make_unique<cluster::Coordinator>(settings, access, *nats, dispatcher, registry) : nullptr;
    server.start(router);
    health.set_url(server.url());
    log::announce("listening on " + server.url());
    while (!signals.wait(kMaintenanceInterval)) {
      run_maintenance(queue);
      if (nats) metrics.set_cluster(registry.slots(), nats->status().connected);
    }
    drained_by = drain(queue, active_jobs, signals, Seconds(settings.drain_seconds));
  }
  server.begin_shutdown();
  signals.wait_while([&] { return server.busy() && !queue.media().hung(); }, drained_by);
  run_maintenance(queue);
  exit_if_hung(queue.media());
  server.stop();
  log::write(log::Level::info, "stopped", {{"queued", static_cast<std::int64_t>(active_jobs.queued())}});
  return 0;
}

}  // namespace stretchd::service::app
