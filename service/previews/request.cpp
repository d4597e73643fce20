#include "service/previews/request.hpp"

#include <nlohmann/json.hpp>

#include "config/problem.hpp"

namespace stretchd::service::previews {

config::Json Request::to_message() const {
  config::Json message{{"type", "ask"}, {"document", document}};
  if (!preview) return message;
  message["at"] = preview->at_seconds;
  message["output"] = preview->output;
  if (preview->max_size) message["max_size"] = *preview->max_size;
  return message;
}

Request Request::from_message(const config::Json& message) {
  Request request{.document = message.at("document")};
  if (!message.contains("at")) return request;
  pipeline::jobs::preview::PreviewOptions choice{message.at("at").get<double>(),
                                                 message.at("output").get<std::size_t>()};
  if (message.contains("max_size")) choice.max_size = message.at("max_size").get<int>();
  request.preview = choice;
  return request;
}

Response Response::of(const Error& error) { return {.problem = config::json_text(config::problem_json(error))}; }

}  // namespace stretchd::service::previews
