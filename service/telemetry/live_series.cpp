#include "service/telemetry/live_series.hpp"

namespace stretchd::service::telemetry {
namespace {

using pipeline::LiveOutputStatus;
using pipeline::LiveStatus;

template <class Status>
struct Series {
  std::string_view name;
  const char* help;
  double (*value)(const Status&);
};

constexpr Series<LiveStatus> kJobSeries[] = {
    {"signal", "Whether a live job's input is delivering video.",
     [](const LiveStatus& s) -> double { return s.signal == pipeline::Signal::present ? 1 : 0; }},
    {"reconnects_total", "How often a live job's input has come back.",
     [](const LiveStatus& s) -> double { return s.reconnects; }},
    {"dropped_frames_total", "Frames dropped anywhere in a live job.",
     [](const LiveStatus& s) -> double { return s.dropped_frames; }},
};

constexpr Series<LiveOutputStatus> kOutputSeries[] = {
    {"output_connected", "Whether a live output is being written.",
     [](const LiveOutputStatus& s) -> double { return s.connected ? 1 : 0; }},
    {"output_reconnects_total", "How often a live output was opened again.",
     [](const LiveOutputStatus& s) -> double { return s.reconnects; }},
    {"output_dropped_frames_total", "Frames that a live output's encoder or destination was too slow for.",
     [](const LiveOutputStatus& s) -> double { return s.dropped_frames; }},
    {"output_frames_per_second", "The rate at which a live output is encoded.",
     [](const LiveOutputStatus& s) { return s.fps; }},
    {"output_bits_per_second", "The rate at which a live output is sent.",
     [](const LiveOutputStatus& s) -> double { return s.bits_per_second; }},
};

prometheus::MetricFamily family_of(std::string_view name, const char* help) {
  using prometheus::MetricType;
  return {"stretchd_live_" + std::string(name), help,
          name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge};
}

void add(prometheus::MetricFamily& family, std::vector<prometheus::ClientMetric::Label> labels, double value) {
  prometheus::ClientMetric& metric = family.metric.emplace_back();
  metric.label = std::move(labels);
  metric.counter.value = metric.gauge.value = value;  // The family's type says which is read.
}

}  // namespace

void add_live_series(const std::map<std::string, LiveStatus>& jobs, std::vector<prometheus::MetricFamily>& families) {
  if (jobs.empty()) return;
  for (const auto& series : kJobSeries) {
    auto& family = families.emplace_back(family_of(series.name, series.help));
    for (const auto& [id, job] : jobs) add(family, {{"job_id", id}}, series.value(job));
  }
  for (const auto& series : kOutputSeries) {
    auto& family = families.emplace_back(family_of(series.name, series.help));
    for (const auto& [id, job] : jobs) {
      for (std::size_t i = 0; i < job.outputs.size(); ++i) {
        add(family, {{"job_id", id}, {"output", std::to_string(i)}}, series.value(job.outputs[i]));
      }
    }
  }
}

}  // namespace stretchd::service::telemetry
