#include "service/telemetry/metrics.hpp"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <map>
#include <mutex>

#include "service/telemetry/live_series.hpp"

namespace stretchd::service::telemetry {

using prometheus::Counter;
using prometheus::Family;
using prometheus::Gauge;
using prometheus::Histogram;

struct Metrics::Series {
  Family<Counter>& counter(const std::string& name, const std::string& help) {
    return prometheus::BuildCounter().Name("stretchd_" + name).Help(help).Register(registry);
  }
  Family<Gauge>& gauge(const std::string& name, const std::string& help) {
    return prometheus::BuildGauge().Name("stretchd_" + name).Help(help).Register(registry);
  }
  Family<Histogram>& histogram(const std::string& name, const std::string& help) {
    return prometheus::BuildHistogram().Name("stretchd_" + name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  Histogram::BucketBoundaries request_buckets{0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60};
  Histogram::BucketBoundaries job_buckets{0.1, 0.5, 2, 10, 30, 120, 600, 1800, 7200};

  Family<Counter>& requests = counter("http_requests_total", "HTTP requests answered.");
  Family<Histogram>& request_seconds =
      histogram("http_request_duration_seconds", "Time from a request's first byte to the start of its answer.");
  Family<Gauge>& jobs = gauge("jobs", "Jobs that have not ended.");
  Gauge& queued = jobs.Add({{"state", "queued"}});
  Gauge& running = jobs.Add({{"state", "running"}});
  Gauge& paused = gauge("queue_paused", "Whether the machine's trouble keeps jobs from starting.").Add({});
  Gauge& workers = gauge("workers", "How many tasks of file jobs can run at once.").Add({});
  Family<Gauge>& nats_connected = gauge("nats_connected", "Whether work can reach other machines.");
  Counter& submitted = counter("jobs_submitted_total", "Jobs accepted.").Add({});
  Family<Counter>& ended = counter("jobs_ended_total", "Jobs that have ended.");
  Histogram& wait_seconds = histogram("job_wait_seconds", "Time from submission to first start.").Add({}, job_buckets);
  Histogram& run_seconds = histogram("job_run_seconds", "Time that one task took: a job, or one step of a chunked job.")
                               .Add({}, job_buckets);
  Counter& frames = counter("frames_total", "Frames converted.").Add({});
  Family<Counter>& faults = counter("worker_faults_total", "Attempts lost to a crash, a stall or the memory limit.");
  Family<Counter>& webhooks = counter("webhook_attempts_total", "Attempts to deliver a webhook.");

  std::mutex live_mutex;
  std::map<std::string, pipeline::LiveStatus> live;
};

Metrics::Metrics(int workers) : series_(std::make_unique<Series>()) {
  series_->gauge("build_info", "The running version.").Add({{"version", STRETCHD_VERSION}}).Set(1);
  series_->gauge("start_time_seconds", "When the daemon started, in Unix time.").Add({}).SetToCurrentTime();
  series_->workers.Set(workers);
  // A series that first appears at 1 hides its first event from rate().
  for (const char* state : {"succeeded", "failed", "canceled"}) series_->ended.Add({{"state", state}});
  for (const char* result : {"delivered", "retried", "dropped"}) series_->webhooks.Add({{"result", result}});
  for (const char* code : {"worker_crashed", "worker_stalled", "worker_lost", "out_of_memory"}) {
    series_->faults.Add({{"code", code}});
  }
}

Metrics::~Metrics() = default;

void Metrics::count_request(std::string_view method, std::string_view route, int status, double seconds) {
  prometheus::Labels labels{{"method", std::string(method)}, {"route", std::string(route)}};
  series_->request_seconds.Add(labels, series_->request_buckets).Observe(seconds);
  labels["status"] = std::to_string(status);
  series_->requests.Add(labels).Increment();
}

void Metrics::set_jobs(std::size_t queued, std::size_t running) {
  series_->queued.Set(static_cast<double>(queued));
  series_->running.Set(static_cast<double>(running));
}

void Metrics::set_paused(bool paused) { series_->paused.Set(paused ? 1 : 0); }

void Metrics::set_cluster(int workers, bool connected) {
  series_->workers.Set(workers);
  series_->nats_connected.Add({}).Set(connected ? 1 : 0);
}

void Metrics::set_live(const std::string& job_id, const pipeline::LiveStatus* status) {
  const std::lock_guard lock(series_->live_mutex);
  if (status == nullptr) {
    series_->live.erase(job_id);
  } else {
    series_->live.insert_or_assign(job_id, *status);
  }
}

void Metrics::count_submitted() { series_->submitted.Increment(); }

void Metrics::count_started(double waited_seconds) { series_->wait_seconds.Observe(waited_seconds); }

void Metrics::count_frames(std::int64_t frames) { series_->frames.Increment(static_cast<double>(frames)); }

void Metrics::count_ended(std::string_view state) { series_->ended.Add({{"state", std::string(state)}}).Increment(); }

void Metrics::count_attempt(double seconds) { series_->run_seconds.Observe(seconds); }

void Metrics::count_fault(std::string_view code) { series_->faults.Add({{"code", std::string(code)}}).Increment(); }

void Metrics::count_webhook(std::string_view result) {
  series_->webhooks.Add({{"result", std::string(result)}}).Increment();
}

std::string Metrics::text() const {
  std::vector<prometheus::MetricFamily> families = series_->registry.Collect();
  const std::lock_guard lock(series_->live_mutex);
  add_live_series(series_->live, families);
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace stretchd::service::telemetry
