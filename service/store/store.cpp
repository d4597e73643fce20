#include "service/store/store.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <fmt/core.h>
#include <sys/statvfs.h>
#include <filesystem>
#include <memory>
#include <nlohmann/json.hpp>
#include <utility>

#include "pipeline/storage/descriptor.hpp"
#include "service/report/job_json.hpp"
#include "service/store/job_row.hpp"
#include "service/store/schema.hpp"

namespace stretchd::service::store {
namespace {

using Clock = std::chrono::steady_clock;

/// A page of jobs ends once their documents add up to this much.
constexpr std::size_t kMaxPageBytes = std::size_t{8} << 20;
/// With less free space than this, the next change to a job may not fit.
constexpr std::uint64_t kMinFreeBytes = 64 << 10;
constexpr std::uint64_t kReservedBytes = 256 << 10;
constexpr std::uint64_t kTightBytes = 16 << 20;
constexpr int kUsualLogPages = 1000;
constexpr int kTightLogPages = 16;

Database open_for_writing(const std::string& path) {
  // The database holds secrets, so it is created with mode 0600. SQLite gives its write-ahead log the same mode, and
  // reports the error if the file could not be created.
  if (const int made = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600); made >= 0) ::close(made);
  Database database(path);
  // If the migration refuses the database, closing it must not modify the file.
  database.set_checkpoint_on_close(!std::filesystem::exists(path + "-wal"));
  migrate(database, schema_steps());
  database.set_checkpoint_on_close(true);
  database.run_script("PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608; PRAGMA secure_delete = ON");
  return database;
}

}  // namespace

Store::Store(const std::string& path) : path_(path), writer_(open_for_writing(path)), reader_(path) {
  // The first read creates the write-ahead log's index, which needs disk space. Do it now, before the disk can fill up.
  writer_.run("SELECT 1 FROM jobs LIMIT 1");
  reader_.run("SELECT 1 FROM jobs LIMIT 1");
  reserve_space();
}

void Store::as_writer(const std::function<void()>& work) {
  const std::lock_guard lock(writer_mutex_);
  write_began_ = Clock::now();
  const std::shared_ptr<void> on_exit(nullptr, [this](void*) { write_began_ = Clock::time_point(); });
  work();
}

void Store::write(Survives survives, const std::function<void()>& work) {
  as_writer([&] {
    writer_.run_script(survives == Survives::power_loss ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
    writer_.transact(work);
  });
}

Clock::duration Store::write_time() const {
  const Clock::time_point began = write_began_;
  return began == Clock::time_point() ? Clock::duration() : Clock::now() - began;
}

std::int64_t Store::insert(const JobRecord& record) {
  std::int64_t sequence = 0;
  write(Survives::power_loss, [&] {
    sequence = writer_.integer(
        "INSERT INTO jobs (id, state, priority, document, spec, idempotency_key, digest, report, created_ms) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING sequence",
        {record.id, state_name(record.state), record.priority, record.document, record.spec, record.idempotency_key,
         record.digest, report_column(record), to_ms(record.created_at)});
  });
  return sequence;
}

void Store::update(const JobRecord& record, Survives survives, const std::optional<Delivery>& delivery) {
  const std::string progress = config::json_text(report::progress_json(record.progress));
  const std::string report = report_column(record);
  write(survives, [&] {
    writer_.run(
        "UPDATE jobs SET state = ?, document = ?, progress = ?, report = ?, receipt = ?, error = ?, attempts = ?, "
        "faults = ?, started_ms = ?, finished_ms = ? WHERE sequence = ?",
        {state_name(record.state), record.document, progress, report, record.commit_record, record.error,
         record.attempts, record.faults, to_ms(record.started_at), to_ms(record.finished_at), record.sequence});
    if (!delivery) return;
    writer_.run("INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?, ?, ?, ?, ?)",
                {delivery->id, delivery->job_id, delivery->webhook.url, delivery->webhook.secret, delivery->body,
                 delivery->attempts, to_ms(delivery->due_at)});
  });
}

bool Store::remove(std::string_view id) {
  bool found = false;
  write(Survives::power_loss, [&] { found = writer_.integer("DELETE FROM jobs WHERE id = ? RETURNING 1", {id}) != 0; });
  return found;
}

int Store::prune(report::Timestamp time, int limit) {
  static const std::string kExpired = "SELECT sequence FROM jobs WHERE finished_ms > 0 AND finished_ms < ? LIMIT ?";
  {
    const std::lock_guard lock(reader_mutex_);
    if (reader_.integer(kExpired, {to_ms(time), 1}) == 0) return 0;
  }
  int pruned = 0;
  write(Survives::process_death, [&] {
    writer_.run("DELETE FROM jobs WHERE sequence IN (" + kExpired + ") RETURNING 1", {to_ms(time), limit},
                [&pruned](const Row&) { ++pruned; });
  });
  return pruned;
}

std::optional<std::uint64_t> Store::free_bytes() const {
  struct statvfs disk {};
  if (::statvfs(path_.c_str(), &disk) != 0 || disk.f_blocks == 0) return std::nullopt;
  return (::geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * disk.f_frsize;
}

void Store::check_free_space() const {
  if (free_bytes().value_or(kMinFreeBytes) < kMinFreeBytes) throw disk_full_error();
}

void Store::reserve_space() {
  as_writer([this] {
    const std::uint64_t free = free_bytes().value_or(UINT64_MAX);
    // After a checkpoint the log starts over in the space that it has. On a tight disk it must do that often.
    writer_.run_script(
        fmt::format("PRAGMA wal_autocheckpoint = {}", free < kTightBytes ? kTightLogPages : kUsualLogPages));
    if (free < kReservedBytes + kMinFreeBytes) return;
    // SQLite holds no lock on this file, which closing it would release.
    const pipeline::storage::FileDescriptor log(::open((path_ + "-wal").c_str(), O_WRONLY | O_CLOEXEC));
    const off_t end = ::lseek(log.get(), 0, SEEK_END);
    if (std::exchange(reserved_from_, end) != end) ::fallocate(log.get(), FALLOC_FL_KEEP_SIZE, end, kReservedBytes);
  });
}

void Store::check_writable() {
  write(Survives::power_loss,
        [&] { writer_.run_script(fmt::format("PRAGMA user_version = {}", schema_steps().size())); });
}

std::optional<JobRecord> Store::select_one(const std::string& clauses, std::string_view value) {
  std::optional<JobRecord> record;
  const std::lock_guard lock(reader_mutex_);
  reader_.run(kSelectJobs + clauses, {value}, [&record](const Row& row) { record = read_record(row); });
  return record;
}

std::optional<JobRecord> Store::find(std::string_view id) { return select_one("WHERE id = ?", id); }

std::optional<JobRecord> Store::find_by_key(std::string_view idempotency_key) {
  return select_one("WHERE idempotency_key = ? AND idempotency_key <> ''", idempotency_key);
}

JobPage Store::list(const JobFilter& filter) {
  JobPage page;
  std::size_t bytes = 0;
  const auto add = [&](const Row& row) {
    if (std::ssize(page.jobs) == filter.limit || bytes >= kMaxPageBytes) {
      page.next_before_sequence = page.jobs.back().sequence;
      return false;
    }
    const JobRecord& record = page.jobs.emplace_back(read_record(row));
    bytes += record.document.size() + record.spec.size() + record.error.size();
    return true;
  };
  const std::string clauses = "sequence < ? ORDER BY sequence DESC";
  const std::lock_guard lock(reader_mutex_);
  if (filter.state) {
    reader_.run_while(kSelectJobs + ("WHERE state = ? AND " + clauses),
                      {state_name(*filter.state), filter.before_sequence}, add);
  } else {
    reader_.run_while(kSelectJobs + ("WHERE " + clauses), {filter.before_sequence}, add);
  }
  return page;
}

std::set<std::string> Store::select_ids(const std::string& sql) {
  std::set<std::string> ids;
  const std::lock_guard lock(reader_mutex_);
  reader_.run(sql, {}, [&ids](const Row& row) { ids.insert(row.text(0)); });
  return ids;
}

std::set<std::string> Store::abandoned_jobs() {
  return select_ids("SELECT id FROM jobs WHERE state IN ('failed', 'canceled') AND attempts > 0");
}

std::set<std::string> Store::jobs_with_chunk_plans() { return select_ids("SELECT job_id FROM cuts"); }

void Store::put_chunk_plan(std::string_view job_id, std::string_view plan) {
  write(Survives::power_loss, [&] {
    writer_.run("DELETE FROM parts WHERE job_id = ?", {job_id});
    writer_.run("INSERT OR REPLACE INTO cuts VALUES (?, ?)", {job_id, plan});
  });
}

void Store::put_part(std::string_view job_id, std::size_t number, std::string_view file) {
  write(Survives::power_loss, [&] {
    writer_.run("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", {job_id, static_cast<std::int64_t>(number), file});
  });
}

std::optional<StoredChunkPlan> Store::find_chunk_plan(std::string_view job_id) {
  std::optional<StoredChunkPlan> stored;
  const std::lock_guard lock(reader_mutex_);
  reader_.run("SELECT plan FROM cuts WHERE job_id = ?", {job_id},
              [&stored](const Row& row) { stored = StoredChunkPlan{row.text(0)}; });
  if (!stored) return stored;
  reader_.run("SELECT number, file FROM parts WHERE job_id = ?", {job_id},
              [&parts = stored->parts](const Row& row) { parts[row.integer(0)] = row.text(1); });
  return stored;
}

void Store::remove_chunk_plan(std::string_view job_id) {
  write(Survives::process_death, [&] {
    writer_.run("DELETE FROM parts WHERE job_id = ?", {job_id});
    writer_.run("DELETE FROM cuts WHERE job_id = ?", {job_id});
  });
}

std::vector<Delivery> Store::next_deliveries(int limit, const std::vector<std::string>& excluded_prefixes) {
  std::vector<Delivery> deliveries;
  const std::lock_guard lock(reader_mutex_);
  reader_.run(
      "SELECT id, job_id, url, secret, body, attempts, due_ms FROM deliveries "
      "WHERE NOT EXISTS (SELECT 1 FROM json_each(?) WHERE instr(url, value) = 1) ORDER BY due_ms LIMIT ?",
      {nlohmann::json(excluded_prefixes).dump(), limit}, [&deliveries](const Row& row) {
        deliveries.push_back({.id = row.text(0),
                              .job_id = row.text(1),
                              .webhook = {row.text(2), row.text(3)},
                              .body = row.text(4),
                              .attempts = static_cast<int>(row.integer(5)),
                              .due_at = from_ms(row.integer(6))});
      });
  return deliveries;
}

void Store::postpone(const Delivery& delivery) {
  write(Survives::process_death, [&] {
    writer_.run("UPDATE deliveries SET attempts = ?, due_ms = ? WHERE id = ?",
                {delivery.attempts, to_ms(delivery.due_at), delivery.id});
  });
}

void Store::remove(const Delivery& delivery) {
  write(Survives::process_death, [&] { writer_.run("DELETE FROM deliveries WHERE id = ?", {delivery.id}); });
}

}  // namespace stretchd::service::store
