#include "service/store/schema.hpp"

#include <fmt/core.h>

#include <array>

namespace stretchd::service::store {
namespace {

// Times are milliseconds since the Unix epoch, and an absent value is 0 or ''. JobRecord describes the columns of
// `jobs`, where `receipt` is the commit record. `cuts` holds the chunk plans, and `parts` their finished parts.
constexpr std::array<std::string_view, 1> kSteps{R"(
  CREATE TABLE jobs (
    sequence        INTEGER PRIMARY KEY AUTOINCREMENT,
    id              TEXT NOT NULL UNIQUE,
    state           TEXT NOT NULL,
    priority        INTEGER NOT NULL DEFAULT 0,
    document        TEXT NOT NULL DEFAULT '',
    spec            TEXT NOT NULL,
    idempotency_key TEXT NOT NULL DEFAULT '',
    digest          TEXT NOT NULL DEFAULT '',
    progress        TEXT NOT NULL DEFAULT '',
    report          TEXT NOT NULL DEFAULT '',
    receipt         TEXT NOT NULL DEFAULT '',
    error           TEXT NOT NULL DEFAULT '',
    attempts        INTEGER NOT NULL DEFAULT 0,
    faults          INTEGER NOT NULL DEFAULT 0,
    created_ms      INTEGER NOT NULL,
    started_ms      INTEGER NOT NULL DEFAULT 0,
    finished_ms     INTEGER NOT NULL DEFAULT 0
  );
  CREATE INDEX jobs_by_state ON jobs (state, sequence);
  CREATE INDEX jobs_by_end ON jobs (finished_ms) WHERE finished_ms > 0;
  CREATE UNIQUE INDEX jobs_by_key ON jobs (idempotency_key) WHERE idempotency_key <> '';

  CREATE TABLE deliveries (
    id       TEXT PRIMARY KEY,
    job_id   TEXT NOT NULL,
    url      TEXT NOT NULL,
    secret   TEXT NOT NULL,
    body     TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    due_ms   INTEGER NOT NULL
  );
  CREATE INDEX deliveries_by_due ON deliveries (due_ms);

  CREATE TABLE cuts (
    job_id TEXT PRIMARY KEY,
    plan   TEXT NOT NULL
  );
  CREATE TABLE parts (
    job_id TEXT NOT NULL,
    number INTEGER NOT NULL,
    file   TEXT NOT NULL,
    PRIMARY KEY (job_id, number)
  ) WITHOUT ROWID;
)"};

}  // namespace

std::span<const std::string_view> schema_steps() { return kSteps; }

void migrate(Database& database, std::span<const std::string_view> steps) {
  const auto version = static_cast<std::size_t>(database.integer("PRAGMA user_version"));
  if (version > steps.size()) {
    throw Error(kDatabaseTooNew, fmt::format("The job database has schema version {}, newer than the {} that this "
                                             "release knows. Run a later stretchd, or give another --data folder.",
                                             version, steps.size()));
  }
  if (version == steps.size()) return;
  database.transact([&] {
    for (const std::string_view step : steps.subspan(version)) database.run_script(std::string(step));
    database.run_script(fmt::format("PRAGMA user_version = {}", steps.size()));
  });
}

}  // namespace stretchd::service::store
