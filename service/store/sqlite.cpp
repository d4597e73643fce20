#include "service/store/sqlite.hpp"

#include <fmt/core.h>
#include <sqlite3.h>

#include <cerrno>

#include "pipeline/storage/errors.hpp"

namespace stretchd::service::store {
namespace {

constexpr int kBusyTimeoutMs = 30000;

struct Reset {
  void operator()(sqlite3_stmt* statement) const { sqlite3_reset(statement); }
};

int bind_value(sqlite3_stmt* statement, int index, const Database::Value& value) {
  if (const auto* whole = std::get_if<std::int64_t>(&value)) return sqlite3_bind_int64(statement, index, *whole);
  const auto text = std::get<std::string_view>(value);
  return sqlite3_bind_text64(statement, index, text.empty() ? "" : text.data(), text.size(), nullptr, SQLITE_UTF8);
}

}  // namespace

Error disk_full_error() {
  return {pipeline::storage::kDiskFull, "The disk that holds the job database is full. Free some space under --data."};
}

std::int64_t Row::integer(int column) const { return sqlite3_column_int64(statement_, column); }

std::string Row::text(int column) const {
  const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement_, column));
  return bytes == nullptr ? std::string() : std::string(bytes, sqlite3_column_bytes(statement_, column));
}

void Database::Close::operator()(sqlite3* connection) const { sqlite3_close(connection); }

void Database::Close::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Database::Database(std::string path) : path_(std::move(path)) {
  sqlite3* connection = nullptr;
  const int result = sqlite3_open_v2(path_.c_str(), &connection,
                                     SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(connection);
  check(result);
  sqlite3_busy_timeout(connection, kBusyTimeoutMs);
}

void Database::check(int result) const {
  if (result == SQLITE_OK || result == SQLITE_DONE) return;
  const int cause = result == SQLITE_IOERR ? sqlite3_system_errno(connection_.get()) : 0;
  if (result == SQLITE_FULL || cause == ENOSPC || cause == EDQUOT || cause == EFBIG) throw disk_full_error();
  throw Error(kDatabaseError, fmt::format("Cannot use the job database {}: {}. Check the disk and its permissions, "
                                          "or restore the file from a backup.",
                                          path_, sqlite3_errmsg(connection_.get())));
}

void Database::run_script(const std::string& sql) {
  check(sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

void Database::run(const std::string& sql, Values values, const std::function<void(const Row&)>& visit) {
  run_while(sql, values, [&visit](const Row& row) {
    if (visit) visit(row);
    return true;
  });
}

void Database::run_while(const std::string& sql, Values values, const std::function<bool(const Row&)>& visit) {
  auto& prepared = statements_[sql];
  if (!prepared) {
    sqlite3_stmt* fresh = nullptr;
    check(sqlite3_prepare_v3(connection_.get(), sql.c_str(), -1, SQLITE_PREPARE_PERSISTENT, &fresh, nullptr));
    prepared.reset(fresh);
  }
  const std::unique_ptr<sqlite3_stmt, Reset> statement(prepared.get());
  int index = 0;
  for (const Value& value : values) check(bind_value(statement.get(), ++index, value));
  int result = SQLITE_OK;
  while ((result = sqlite3_step(statement.get())) == SQLITE_ROW) {
    if (!visit(Row(statement.get()))) return;
  }
  check(result);
}

std::int64_t Database::integer(const std::string& sql, Values values) {
  std::int64_t value = 0;
  run(sql, values, [&value](const Row& row) { value = row.integer(0); });
  return value;
}

void Database::transact(const std::function<void()>& work) {
  run("BEGIN IMMEDIATE");
  try {
    work();
    run("COMMIT");
  } catch (...) {
    sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

void Database::set_checkpoint_on_close(bool enabled) {
  sqlite3_db_config(connection_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, enabled ? 0 : 1, nullptr);
}

}  // namespace stretchd::service::store
