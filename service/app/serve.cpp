#include "service/app/serve.hpp"

#include "gpu/core/isa.hpp"
#include "service/api/routes.hpp"
#include "service/api/token.hpp"
#include "service/app/startup.hpp"
#include "service/cluster/coordinator.hpp"
#include "service/cluster/worker_registry.hpp"
#include "service/http/server.hpp"
#include "service/jobs/dispatcher.hpp"
#include "service/log/log.hpp"
#include "service/previews/pool.hpp"
#include "service/sandbox/sandbox.hpp"
#include "service/store/data_folder.hpp"
#include "service/telemetry/health.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/sender.hpp"
#include "service/workers/local_worker.hpp"

namespace stretchd::service {
namespace {

using Seconds = std::chrono::duration<double>;
using std::chrono::nanoseconds;

constexpr auto kTidyInterval = std::chrono::seconds(1);

http::ServerOptions server_options(const config::Settings& settings) {
  return {.host = settings.listen.host,
          .port = settings.listen.port,
          .loopback_only = settings.token.empty(),
          .max_connections = settings.max_connections,
          .timeouts = {std::chrono::ceil<nanoseconds>(Seconds(settings.request_timeout_seconds)),
                       std::chrono::ceil<nanoseconds>(Seconds(settings.idle_timeout_seconds))}};
}

std::vector<api::Route> all_routes(const api::Context& context, PreviewPool& previews, cluster::Roster& roster,
                                   const cluster::Link* link) {
  std::vector<api::Route> routes;
  api::add_job_routes(routes, context);
  api::add_preview_routes(routes, context, previews);
  api::add_media_routes(routes, context);
  api::add_link_routes(routes, context);
  api::add_console_routes(routes);
  api::add_daemon_routes(routes, context);
  api::add_worker_routes(routes, roster, link);
  return routes;
}

void tidy(Queue& queue) {
  try {
    queue.tidy();
  } catch (const std::exception& error) {
    log::write(log::Level::error, "cannot write to the job database", {{"detail", error.what()}});
  }
}

/// Lets the running file jobs finish, until the time is up or another signal comes.
/// Returns the end of the time that is left for transfers.
std::chrono::steady_clock::time_point drain(Queue& queue, const Board& board, const StopSignals& signals,
                                            Seconds time) {
  queue.close();
  log::write(log::Level::info, "draining; a second signal stops at once",
             {{"running", static_cast<std::int64_t>(board.running(JobKind::file))}, {"seconds", time.count()}});
  return signals.wait_while([&] { return board.running(JobKind::file) > 0; }, after_seconds(time.count()));
}

}  // namespace

int serve(const config::Settings& given) {
  const StopSignals signals;
  const log::Session logging(given.log_level, given.log_format);
  const std::string_view isa = gpu::isa_name(gpu::default_isa());
  raise_file_limit();

  const DataFolder data(given.data);
  const config::Settings settings = with_token(given);
  HealthFile health(settings.health_file);
  http::Server server(server_options(settings));
  make_media_folder(settings.media);
  const pipeline::Access access = access_for(settings);
  const int workers = worker_count(settings);
  cluster::Roster roster(cluster::Presence::of_this_process(settings.nats, workers),
                         Seconds(settings.nats.lease_seconds));
  const auto link =
      settings.nats.servers.empty() ? nullptr : std::make_unique<cluster::Link>(settings.nats, "stretchd serve");

  Store store(data.database_path());
  Metrics metrics(workers);
  Board board(metrics);
  WebhookSender webhooks(store, metrics, access, Seconds(settings.webhook_retry_seconds));
  Queue queue(store, board, metrics,
              {.access = access,
               .max_pixels = settings.job_limits.max_pixels,
               .max_queued = static_cast<std::size_t>(settings.max_queue),
               .retention = Seconds(settings.retention_seconds),
               .on_delivery = [&webhooks] { webhooks.wake(); },
               .chunk_seconds = settings.chunk_seconds,
               // In a cluster, others may join while the job runs.
               .workers = [&] { return std::max(roster.slots(), link ? 2 : 1); }});
  PreviewPool previews(settings.preview_workers, worker_options(settings, access, data.worker_lock()).setup,
                       data.worker_lock());
  const api::Context context{settings, access, queue, board, metrics, workers};
  api::Router router(all_routes(context, previews, roster, link.get()), settings.token,
                     settings.job_limits.json.max_bytes, metrics);
  log::write(log::Level::info, "started",
             {{"version", STRETCHD_VERSION},
              {"media", access.media_root.value_or("")},
              {"data", settings.data},
              {"workers", workers},
              {"isa", isa},
              {"queued", static_cast<std::int64_t>(board.queued())}});
  if (landlock_version() == 0) log::write(log::Level::warning, "this kernel has no Landlock to confine workers with");
  std::chrono::steady_clock::time_point drained_by;
  {
    Dispatcher dispatcher(queue, board, metrics, workers, settings.live_workers,
                          [&roster, usual = worker_options(settings, access, data.worker_lock())](JobKind kind) {
                            LocalWorkerOptions options = usual;
                            options.setup.live = kind == JobKind::live;
                            auto worker = make_local_worker(options);
                            return kind == JobKind::live ? std::move(worker) : roster.listed(std::move(worker));
                          });
    const auto coordinator =
        link ? std::make_unique<cluster::Coordinator>(settings, access, *link, dispatcher, roster) : nullptr;
    server.start(router);
    health.refer_to(server.url());
    log::announce("listening on " + server.url());
    while (!signals.wait(kTidyInterval)) {
      tidy(queue);
      if (link) metrics.set_cluster(roster.slots(), link->status().connected);
    }
    drained_by = drain(queue, board, signals, Seconds(settings.drain_seconds));
  }
  server.wind_down();
  signals.wait_while([&] { return server.busy(); }, drained_by);
  server.stop();
  tidy(queue);
  log::write(log::Level::info, "stopped", {{"queued", static_cast<std::int64_t>(board.queued())}});
  return 0;
}

}  // namespace stretchd::service
