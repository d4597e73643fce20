#include "service/jobs/job_writer.hpp"

#include <fmt/core.h>

#include "config/problem.hpp"
#include "service/log/log.hpp"
#include "service/telemetry/metrics.hpp"
#include "service/webhooks/event.hpp"

namespace stretchd::service::jobs {
namespace {

void log_end(const store::JobRecord& record) {
  if (record.state == store::JobState::failed) {
    log::write(log::Level::warning, "job failed",
               {{"job_id", record.id},
                {"code", config::problem_field(record.error, "code")},
                {"detail", config::problem_field(record.error, "detail")}});
    return;
  }
  const report::Timestamp now = report::timestamp_now();
  log::write(log::Level::info, fmt::format("job {}", store::state_name(record.state)),
             {{"job_id", record.id},
              {"frames", record.progress.frames},
              {"seconds", report::seconds_between(record.started_at.value_or(now), now)}});
}

}  // namespace

JobWriter::JobWriter(store::Store& store, ActiveJobs& active_jobs, Troubles& troubles, telemetry::Metrics& metrics,
                     std::function<void()> on_delivery)
    : store_(store),
      active_jobs_(active_jobs),
      troubles_(troubles),
      metrics_(metrics),
      on_delivery_(std::move(on_delivery)) {}

store::JobRecord JobWriter::load(const store::JobRecord& queued) const {
  store::JobRecord record = queued;
  std::optional<store::JobRecord> stored = store_.find(record.id);
  if (!stored) {
    record.mark_damaged("row");
    return record;
  }
  record.document = std::move(stored->document);
  record.spec = std::move(stored->spec);
  if (stored->ended()) {
    record.state = stored->state;
    record.error = std::move(stored->error);
  }
  return record;
}

void JobWriter::update_or_throw(store::JobRecord record, store::Survives survives) {
  save({record}, survives);
  active_jobs_.put(std::move(record));
}

void JobWriter::update(store::JobRecord record) { save_or_defer({std::move(record)}, store::Survives::process_death); }

void JobWriter::end(store::JobRecord record, store::JobState state) {
  record.state = state;
  record.finished_at = report::timestamp_now();
  if (state != store::JobState::succeeded) record.progress.eta_seconds.reset();
  auto delivery = webhooks::delivery_for(record);
  record.document.clear();
  metrics_.count_ended(store::state_name(state));
  log_end(record);
  // A success needs no fsync: after a power loss it would be recovered from the commit record.
  save_or_defer({std::move(record), std::move(delivery)},
                state == store::JobState::succeeded ? store::Survives::process_death : store::Survives::power_loss);
}

void JobWriter::flush(const std::string& id) {
  if (const auto unsaved = unsaved_.find(id); unsaved != unsaved_.end()) {
    save(Change(unsaved->second), store::Survives::process_death);
  }
}

void JobWriter::check_database() {
  try {
    while (!unsaved_.empty()) save(Change(unsaved_.begin()->second), store::Survives::power_loss);
    store_.reserve_space();
    store_.check_free_space();
    if (troubles_.has(Trouble::database)) store_.check_writable();
    troubles_.set(Trouble::database, {});
  } catch (const Error& error) {
    troubles_.set(Trouble::database, error.what());
  }
}

void JobWriter::save(const Change& change, store::Survives survives) {
  try {
    store_.update(change.record, survives, change.delivery);
  } catch (const Error& error) {
    troubles_.set(Trouble::database, error.what());
    throw;
  }
  unsaved_.erase(change.record.id);
  if (change.record.ended()) {
    active_jobs_.put(change.record);
    active_jobs_.erase(change.record.id);
  }
  if (change.delivery) on_delivery_();
}

/// A job must be able to end, and say why, even when the database's disk is full.
void JobWriter::save_or_defer(const Change& change, store::Survives survives) {
  try {
    save(change, survives);
    if (change.record.ended()) return;
  } catch (const Error& error) {
    log::write(log::Level::error, "cannot save a job; will try again",
               {{"job_id", change.record.id}, {"detail", error.what()}});
    unsaved_.insert_or_assign(change.record.id, change);
  }
  active_jobs_.put(change.record);
}

}  // namespace stretchd::service::jobs
