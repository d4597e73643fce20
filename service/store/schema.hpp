#pragma once

#include <span>
#include <string_view>

#include "service/store/sqlite.hpp"

namespace stretchd::service::store {

inline constexpr ErrorKind kDatabaseTooNew{"database_too_new", "The job database is from a later release", 500, false};

/// The SQL that makes the job database. Step N takes format version N to N + 1; a released step never changes.
[[nodiscard]] std::span<const std::string_view> schema_steps();

/// Applies the `steps` that the database has not had yet, in one transaction. If the database is at a later version
/// than `steps` reach, throws kDatabaseTooNew without writing anything.
void migrate(Database& database, std::span<const std::string_view> steps);

}  // namespace stretchd::service::store
