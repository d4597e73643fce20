#include <nlohmann/json.hpp>

#include "config/job_document.hpp"
#include "config/problem.hpp"
#include "tests/fuzz/require.hpp"

using namespace stretchd;
using fuzz::require;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  config::Job job;
  try {
    job = config::read_job({reinterpret_cast<const char*>(data), size});
  } catch (const Error& error) {
    require(error.kind().bad_request, "a refused document is the sender's fault");
    require(config::Json::accept(config::json_text(config::problem_json(error))), "a problem document is JSON");
    return 0;
  }
  const std::string stored = config::json_text(config::job_to_json(job));
  require(config::json_text(config::job_to_json(config::read_job(stored))) == stored,
          "a stored job reads back the same");
  require(config::Json::accept(config::json_text(config::redacted_job_json(job))), "a redacted job is JSON");
  return 0;
}
