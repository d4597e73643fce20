#include "service/workers/steps.hpp"

#include <nlohmann/json.hpp>

#include "config/json.hpp"
#include "pipeline/jobs/chunks/chunk_json.hpp"

namespace stretchd::service {
namespace {

using config::Json;
using pipeline::ChunkPlan;

template <class T>
Json nest(const T& value) {
  return Json::parse(pipeline::to_text(value));
}

template <class T>
T unnest(const Json& json) {
  return pipeline::from_text<T>(json.dump());
}

Outcome reporting(pipeline::Report report) { return {.kind = Outcome::Kind::succeeded, .report = std::move(report)}; }

Outcome giving(const char* key, const Json& value) {
  return {.kind = Outcome::Kind::succeeded, .result = config::json_text({{key, value}})};
}

Outcome begin(const Json& step, const config::Job& job, const pipeline::RunOptions& options) {
  pipeline::ChunkOptions cutting{step.at("job_id"), step.at("chunk_seconds"), step.at("workers"),
                                 step.at("whole_because"), step.at("scrutinise_bars")};
  if (step.contains("earlier")) cutting.earlier = unnest<ChunkPlan>(step.at("earlier"));
  auto ending = pipeline::run_or_split(job, options, cutting);
  if (const ChunkPlan* cut = std::get_if<ChunkPlan>(&ending)) return giving("cut", nest(*cut));
  return reporting(std::get<pipeline::Report>(std::move(ending)));
}

}  // namespace

std::string first_step(const pipeline::ChunkOptions& cutting) {
  Json step{{"job_id", cutting.job_id},
            {"chunk_seconds", cutting.chunk_seconds},
            {"workers", cutting.workers},
            {"whole_because", cutting.unsplit_reason},
            {"scrutinise_bars", cutting.scan_every_frame}};
  if (cutting.earlier) step["earlier"] = nest(*cutting.earlier);
  return config::json_text({{"begin", step}});
}

std::string part_step(const ChunkPlan& cut, std::size_t index) {
  return config::json_text({{"part", nest(ChunkPlan{cut.job_id, cut.folder, cut.context, {cut.parts.at(index)}})}});
}

std::string join_step(const ChunkPlan& cut) { return config::json_text({{"join", nest(cut)}}); }

Outcome run_step(const std::string& step, const config::Job& job, const pipeline::RunOptions& options) {
  if (step.empty()) return reporting(pipeline::run_job(job, options));
  const Json json = Json::parse(step);
  try {
    if (json.contains("begin")) return begin(json.at("begin"), job, options);
    if (json.contains("join")) return reporting(pipeline::join_parts(job, unnest<ChunkPlan>(json.at("join")), options));
    const ChunkPlan cut = unnest<ChunkPlan>(json.at("part"));
    return giving("file", nest(pipeline::make_part(job, cut, cut.parts.at(0), options)));
  } catch (const pipeline::RestartRequest& setback) {
    return giving("setback", {{"reason", setback.reason}, {"remedy", setback.remedy}});
  }
}

StepResult read_result(const std::string& result) {
  const Json json = Json::parse(result);
  if (json.contains("cut")) return unnest<ChunkPlan>(json.at("cut"));
  if (json.contains("file")) return unnest<pipeline::PartFile>(json.at("file"));
  const Json& setback = json.at("setback");
  return pipeline::RestartRequest{setback.at("reason"), setback.at("remedy").get<pipeline::RestartRequest::Remedy>()};
}

}  // namespace stretchd::service
