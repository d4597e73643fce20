#include "service/jobs/admission.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "config/spelling.hpp"
#include "pipeline/storage/job_files.hpp"
#include "pipeline/storage/location.hpp"
#include "pipeline/storage/new_folders.hpp"

namespace stretchd::service::jobs {
namespace {

using pipeline::storage::Location;

constexpr int kMaxLinks = 40;

/// Two signed URLs of one object differ in their queries. Any other query may be what names the object.
store::OutputKey http_key(const Location& location) {
  const std::string lower = config::lower_case(location.url);
  const std::size_t query = std::min(lower.find('?'), lower.size());
  const bool is_signed = std::ranges::any_of(std::array{"signature=", "?sig=", "&sig="},
                                             [&](const char* name) { return lower.find(name, query) != lower.npos; });
  return std::hash<std::string>()(is_signed ? location.url.substr(0, query) : location.url);
}

}  // namespace

store::OutputKey file_key(const pipeline::Access& access, const std::string& path) {
  const std::filesystem::path full = std::filesystem::path(access.media_root.value_or(".")) / path;
  std::error_code error;
  std::filesystem::path real = std::filesystem::weakly_canonical(full, error);
  // That leaves a link alone if its target does not exist yet.
  for (int links = 0; links < kMaxLinks; ++links) {
    std::error_code not_a_link;
    const std::filesystem::path target = std::filesystem::read_symlink(real, not_a_link);
    if (not_a_link) break;
    real = std::filesystem::weakly_canonical(real.parent_path() / target, error);
  }
  return std::hash<std::string>()(error ? full.lexically_normal() : real);
}

void prepare_scheduling(store::JobRecord& record, const config::Job& job, const pipeline::Access& access) {
  record.kind = job.input.live ? store::JobKind::live : store::JobKind::file;
  std::set<store::OutputKey> keys;
  for (const config::Output& output : pipeline::storage::with_masters_as_outputs(job).outputs) {
    const Location location = pipeline::storage::parse_location(output.url);
    if (location.kind == Location::Kind::path) keys.insert(file_key(access, location.path));
    if (location.is_http()) keys.insert(http_key(location));
  }
  record.scheduling = {.outputs = {keys.begin(), keys.end()}, .timeout_seconds = job.timeout_seconds};
}

std::vector<std::size_t> missing_folders_of(const config::Job& job, const pipeline::Access& access) {
  std::vector<std::size_t> counts;
  for (const config::Output& output : pipeline::storage::with_masters_as_outputs(job).outputs) {
    const bool is_file = pipeline::storage::is_path(output.url);
    counts.push_back(is_file ? pipeline::storage::count_missing_folders(access, output.url) : 0);
  }
  while (!counts.empty() && counts.back() == 0) counts.pop_back();
  return counts;
}

}  // namespace stretchd::service::jobs
