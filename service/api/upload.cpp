#include "service/api/upload.hpp"

#include <mutex>
#include <nlohmann/json.hpp>

#include "pipeline/storage/errors.hpp"
#include "pipeline/storage/pending_file.hpp"
#include "service/api/download.hpp"
#include "service/api/responses.hpp"
#include "service/jobs/queue.hpp"
#include "service/jobs/sweeper.hpp"

namespace stretchd::service::api {
namespace {

using http::Request;
using http::Response;

constexpr ErrorKind kFileExists{"file_exists", "The file exists", 412, true};

std::string current_tag(const pipeline::Access& access, const std::string& path) {
  try {
    return entity_tag(pipeline::storage::open_media(access, path).entry);
  } catch (const Error& error) {
    if (error.kind().status != 404) throw;
    return {};
  }
}

/// Runs `step`, and turns the pipeline's "output exists" error into the 412 of a failed If-None-Match.
void as_precondition(const std::function<void()>& step) {
  try {
    step();
  } catch (const Error& error) {
    if (error.kind().code != pipeline::storage::kOutputExists.code) throw;
    throw Error(kFileExists, "The file exists. Choose another path, or leave out If-None-Match to replace it.");
  }
}

class Upload final : public http::BodySink {
 public:
  Upload(const Context& context, Request request, std::string path)
      : access_(context.access), request_(std::move(request)), path_(std::move(path)) {
    {
      const jobs::MediaWatchdog::Call call(context.queue.media());
      context.queue.media().require_available_now();
      check_version();
      const pipeline::storage::PendingOptions options{.overwrite = request_.header("if-none-match") != "*",
                                                      .tag = journal_entry_.emplace(context.sweeper, path_).tag(),
                                                      .revertible = false};
      as_precondition([&] { file_.emplace(access_, path_, options); });
    }
    reservation_ = context.queue.reserve_for_upload(path_);
  }

  void write(std::string_view block) override {
    file_->write(block);
    bytes_ += block.size();
  }

  Response finish() override {
    file_->sync();
    // Of two uploads that name the same version in If-Match, only one may replace it.
    static std::mutex conditional_commits;
    std::unique_lock lock(conditional_commits, std::defer_lock);
    if (request_.headers.contains("if-match")) lock.lock();
    check_version();
    bool replaced = false;
    as_precondition([&] { replaced = file_->commit(); });
    Response response = json_response({{"path", path_}, {"bytes", bytes_}}, replaced ? 200 : 201);
    response.headers.emplace_back("Location", "/v1/media/" + http::encode_path(path_));
    return response;
  }

 private:
  void check_version() const {
    if (request_.headers.contains("if-match")) check_if_match(request_, current_tag(access_, path_));
  }

  const pipeline::Access& access_;
  Request request_;
  std::string path_;
  std::shared_ptr<void> reservation_;
  std::optional<jobs::Sweeper::UploadEntry> journal_entry_;
  std::optional<pipeline::storage::PendingFile> file_;
  std::uint64_t bytes_ = 0;
};

}  // namespace

std::unique_ptr<http::BodySink> open_upload(const Context& context, const Request& request, const std::string& path) {
  if (request.headers.contains("content-range")) {
    throw Error(kInvalidParameter, "An upload cannot be resumed. Send the whole file, without Content-Range.");
  }
  if (http::lower_case(request.header("content-type")).starts_with("multipart/form-data")) {
    throw Error(kInvalidParameter, "Send the file's bytes as the body, as `curl -T FILE` does, not as a form.");
  }
  return std::make_unique<Upload>(context, request, path);
}

}  // namespace stretchd::service::api
