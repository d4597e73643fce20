#include <algorithm>
#include <nlohmann/json.hpp>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/media_folder.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "service/api/download.hpp"
#include "service/api/responses.hpp"
#include "service/api/routes.hpp"
#include "service/report/timestamp.hpp"

namespace stretchd::service::api {
namespace {

using config::Json;
using http::Request;
using http::Response;
using pipeline::storage::FileInfo;

constexpr ErrorKind kFileExists{"file_exists", "The file exists", 412, true};

constexpr std::int64_t kMaxListing = 10000;

std::string current_tag(const pipeline::Access& access, const std::string& path) {
  try {
    return entity_tag(pipeline::storage::open_media(access, path).entry);
  } catch (const Error& error) {
    if (error.kind().status != 404) throw;
    return {};
  }
}

Response list_folder(const Context& context, const Request& request, const std::string& path) {
  const auto limit = std::min(integer_parameter(request, "limit", 1, INT32_MAX).value_or(kMaxListing), kMaxListing);
  const std::string_view after = text_parameter(request, "cursor").value_or("");
  Json entries = Json::array();
  Json next_cursor;
  std::string last;
  for (const FileInfo& entry : pipeline::storage::list_media(context.access, path)) {
    if (entry.name <= after) continue;
    if (std::ssize(entries) == limit) {
      next_cursor = http::encode_path(last);
      break;
    }
    last = entry.name;
    entries.push_back({{"name", entry.name},
                       {"type", entry.is_folder ? "folder" : "file"},
                       {"bytes", entry.is_folder ? Json() : Json(entry.identity.size_bytes)},
                       {"modified_at", report::timestamp_text(modified_at(entry))}});
  }
  return json_response({{"path", path}, {"entries", entries}, {"next_cursor", next_cursor}});
}

Response download(const Context& context, const Request& request, const std::string& path) {
  pipeline::storage::OpenedMedia media = pipeline::storage::open_media(context.access, path);
  if (media.entry.is_folder) return list_folder(context, request, path);
  return file_response(request, path, std::move(media));
}

/// Writes an upload to a temporary file, which is renamed into place only when all of it is on the disk.
class Upload final : public http::BodySink {
 public:
  Upload(const pipeline::Access& access, const std::string& path, bool overwrite) : path_(path) {
    as_precondition([&] { file_.emplace(access, path, pipeline::storage::PendingOptions{.overwrite = overwrite}); });
  }

  void write(std::string_view block) override {
    file_->write(block);
    bytes_ += block.size();
  }

  Response finish() override {
    bool replaced = false;
    file_->sync();
    as_precondition([&] { replaced = file_->commit(); });
    Response response = json_response({{"path", path_}, {"bytes", bytes_}}, replaced ? 200 : 201);
    response.headers.emplace_back("Location", "/v1/media/" + http::encode_path(path_));
    return response;
  }

 private:
  /// Runs `step`, and turns the pipeline's "output exists" error into the 412 of a failed If-None-Match.
  static void as_precondition(const std::function<void()>& step) {
    try {
      step();
    } catch (const Error& error) {
      if (error.kind().code != pipeline::storage::kOutputExists.code) throw;
      throw Error(kFileExists, "The file exists. Choose another path, or leave out If-None-Match to replace it.");
    }
  }

  std::string path_;
  std::optional<pipeline::storage::PendingFile> file_;
  std::uint64_t bytes_ = 0;
};

std::unique_ptr<http::BodySink> upload(const Context& context, const Request& request, const std::string& path) {
  if (request.headers.contains("content-range")) {
    throw Error(kInvalidParameter, "An upload cannot be resumed. Send the whole file, without Content-Range.");
  }
  if (http::lower_case(request.header("content-type")).starts_with("multipart/form-data")) {
    throw Error(kInvalidParameter, "Send the file's bytes as the body, as `curl -T FILE` does, not as a form.");
  }
  if (request.headers.contains("if-match")) check_if_match(request, current_tag(context.access, path));
  return std::make_unique<Upload>(context.access, path, request.header("if-none-match") != "*");
}

}  // namespace

void add_media_routes(std::vector<Route>& routes, const Context& context) {
  routes.push_back({"GET", "/v1/media/{path}", {"limit", "cursor"}, [&context](const std::string& path) {
                      return http::Action{.lane = http::Lane::disk, .respond = [&context, path](const Request& r) {
                                            return download(context, r, path);
                                          }};
                    }});
  routes.push_back({"PUT", "/v1/media/{path}", {}, [&context](const std::string& path) {
                      return http::Action{
                          .lane = http::Lane::disk,
                          .max_body_bytes = static_cast<std::uint64_t>(context.settings.max_upload_bytes),
                          .body_limit_flag = "--max-upload",
                          .open_sink = [&context, path](const Request& r) { return upload(context, r, path); }};
                    }});
}

}  // namespace stretchd::service::api
