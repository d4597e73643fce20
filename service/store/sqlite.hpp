#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "config/error.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace stretchd::service::store {

inline constexpr ErrorKind kDatabaseError{"database_error", "The job database failed", 500, false};

[[nodiscard]] Error disk_full_error();

/// One result row, valid during the call that receives it. NULL reads as 0 or as empty.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
  [[nodiscard]] std::int64_t integer(int column) const;
  [[nodiscard]] std::string text(int column) const;

 private:
  sqlite3_stmt* statement_;
};

/// A SQLite connection, for one thread at a time. Every call throws kDiskFull or kDatabaseError when it fails.
class Database {
 public:
  using Value = std::variant<std::int64_t, std::string_view>;
  using Values = std::initializer_list<Value>;

  explicit Database(std::string path);

  /// Runs any number of statements that take no values.
  void run_script(const std::string& sql);
  /// Runs one statement, which stays prepared, and gives each row to `visit`.
  void run(const std::string& sql, Values values = {}, const std::function<void(const Row&)>& visit = {});
  /// The same, until `visit` returns false.
  void run_while(const std::string& sql, Values values, const std::function<bool(const Row&)>& visit);
  /// The first column of a statement's last row, or 0 if it has none.
  std::int64_t integer(const std::string& sql, Values values = {});
  /// Commits all that `work` does, or nothing if it throws.
  void transact(const std::function<void()>& work);
  /// Whether closing folds the write-ahead log into the database file, as it does by default.
  void set_checkpoint_on_close(bool enabled);

 private:
  struct Close {
    void operator()(sqlite3* connection) const;
    void operator()(sqlite3_stmt* statement) const;
  };
  void check(int result) const;

  std::string path_;
  std::unique_ptr<sqlite3, Close> connection_;
  std::map<std::string, std::unique_ptr<sqlite3_stmt, Close>> statements_;
};

}  // namespace stretchd::service::store
