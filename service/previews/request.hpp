#pragma once

#include <optional>
#include <string>

#include "config/json.hpp"
#include "pipeline/jobs/preview/previewer.hpp"

/// The messages between the daemon and a preview worker, which go over a workers::Channel:
///
///     to the worker:   ask {document, and for a preview at, output, max_size}, stop
///     from the worker: answer {bytes} followed by that many raw bytes, or failed {problem}
namespace stretchd::service::previews {

/// The size limit of a plan or a PNG.
inline constexpr std::size_t kMaxResponseBytes = std::size_t{128} << 20;

struct Request {
  std::string document;                                            ///< The job document, as JSON.
  std::optional<pipeline::jobs::preview::PreviewOptions> preview;  ///< Absent for a plan.

  [[nodiscard]] config::Json to_message() const;
  [[nodiscard]] static Request from_message(const config::Json& message);
};

struct Response {
  std::string content;  ///< A plan as JSON, or a PNG.
  std::string problem;  ///< The problem document, if the request failed.

  [[nodiscard]] static Response of(const Error& error);
};

}  // namespace stretchd::service::previews
