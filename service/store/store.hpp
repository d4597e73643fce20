#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "service/store/delivery.hpp"
#include "service/store/job_record.hpp"
#include "service/store/sqlite.hpp"

namespace stretchd::service::store {

/// What a write must survive once it has returned.
enum class Survives {
  process_death,
  power_loss,  ///< Costs an fsync.
};

struct JobFilter {
  std::optional<JobState> state;
  std::int64_t before_sequence = INT64_MAX;
  std::int64_t limit = INT64_MAX;  ///< At least 1.
};

struct JobPage {
  std::vector<JobRecord> jobs;
  std::optional<std::int64_t> next_before_sequence;  ///< Absent on the last page.
};

/// A job's serialised chunk plan, and the serialised description of each finished part, by part number.
struct StoredChunkPlan {
  std::string plan;
  std::map<std::size_t, std::string> parts;
};

/// The job database. Thread-safe; reads have a connection of their own and never wait for a write.
/// Every call throws Error when the database fails.
class Store {
 public:
  /// Makes the file, or brings it up to this release's format.
  explicit Store(const std::string& path);

  /// Throws kDiskFull if the database's disk is full or about to be.
  void check_free_space() const;
  /// Sets some disk space aside for the write-ahead log, so that jobs can still end or be canceled when something else
  /// fills the disk. Call it now and then, while there is room.
  void reserve_space();
  /// How long the current write has lasted; zero if there is none. It never waits.
  [[nodiscard]] std::chrono::steady_clock::duration write_time() const;
  /// Makes a write that changes nothing.
  void check_writable();

  /// Survives power loss. Returns the job's sequence number.
  std::int64_t insert(const JobRecord& record);
  /// Saves a changed job and, in the same transaction, the webhook that reports the change.
  void update(const JobRecord& record, Survives survives, const std::optional<Delivery>& delivery = {});
  /// Returns whether there was such a job.
  bool remove(std::string_view id);
  /// Forgets up to `limit` jobs that ended before `time`, and returns how many.
  int prune(report::Timestamp time, int limit);

  [[nodiscard]] std::optional<JobRecord> find(std::string_view id);
  [[nodiscard]] std::optional<JobRecord> find_by_key(std::string_view idempotency_key);
  /// Newest first. A page of large jobs holds fewer than the limit.
  [[nodiscard]] JobPage list(const JobFilter& filter);
  /// The ids of the jobs that were started, and then failed or were canceled.
  [[nodiscard]] std::set<std::string> abandoned_jobs();

  /// Replaces any earlier chunk plan and its parts. Survives power loss, as does `put_part`.
  void put_chunk_plan(std::string_view job_id, std::string_view plan);
  void put_part(std::string_view job_id, std::size_t number, std::string_view file);
  [[nodiscard]] std::optional<StoredChunkPlan> find_chunk_plan(std::string_view job_id);
  void remove_chunk_plan(std::string_view job_id);
  [[nodiscard]] std::set<std::string> jobs_with_chunk_plans();

  /// The `limit` webhooks that are due soonest, skipping those whose URL starts with one of `excluded_prefixes`.
  [[nodiscard]] std::vector<Delivery> next_deliveries(int limit,
                                                      const std::vector<std::string>& excluded_prefixes = {});
  void postpone(const Delivery& delivery);
  void remove(const Delivery& delivery);

 private:
  void write(Survives survives, const std::function<void()>& work);
  std::optional<JobRecord> select_one(const std::string& clauses, std::string_view value);
  [[nodiscard]] std::optional<std::uint64_t> free_bytes() const;
  void as_writer(const std::function<void()>& work);
  std::set<std::string> select_ids(const std::string& sql);

  std::string path_;
  std::mutex writer_mutex_;
  std::atomic<std::chrono::steady_clock::time_point> write_began_{};  ///< The epoch while no write is under way.
  std::int64_t reserved_from_ = -1;  ///< The size of the write-ahead log when space was last set aside for it.
  Database writer_;
  std::mutex reader_mutex_;
  Database reader_;
};

}  // namespace stretchd::service::store
