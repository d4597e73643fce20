#include "pipeline/package/metadata.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/spelling.hpp"

namespace stretchd::pipeline {
namespace {

bool tells_location(const std::string& key) {
  constexpr std::array kWords{"location", "gps", "xyz",         "latitude", "longitude",
                              "altitude", "geo", "coordinates", "xmp"};
  return std::any_of(kWords.begin(), kWords.end(),
                     [&](const char* word) { return key.find(word) != std::string::npos; });
}

/// About the old file rather than the film.
bool is_outdated(const std::string& key) {
  constexpr std::array kKeys{"major_brand", "minor_version", "compatible_brands", "duration", "timecode", "rotate"};
  return key.starts_with("encoder") || std::find(kKeys.begin(), kKeys.end(), key) != kKeys.end();
}

}  // namespace

void copy_tags(const AVFormatContext& from, AVFormatContext& to, const OutputChoice& output, Warnings& warnings) {
  const bool keep_location = output.spec.keep_location;
  for (const AVDictionaryEntry* tag = nullptr;
       (tag = av_dict_get(from.metadata, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
    const std::string key = config::lower_case(tag->key);
    if (is_outdated(key) || (tells_location(key) && !keep_location)) continue;
    if (output.container.tags) {
      must(av_dict_set(&to.metadata, tag->key, tag->value, 0));
      // Apple's key is not one that the MP4 muxer writes.
      if (key.ends_with("location.iso6709"))
        must(av_dict_set(&to.metadata, "location", tag->value, AV_DICT_DONT_OVERWRITE));
    } else if (tells_location(key)) {
      warnings.add(fmt::format("The location was dropped: the {} container cannot hold it.", output.container.name));
    }
  }
}

void copy_chapters(const AVFormatContext& from, AVFormatContext& to, const OutputChoice& output, Interval span,
                   Warnings& warnings) {
  if (from.nb_chapters == 0) return;
  const Container& container = output.container;
  if (!container.chapters) {
    warnings.add(fmt::format("The chapters were dropped: the {} container cannot hold them.", container.name));
    return;
  }
  to.chapters = static_cast<AVChapter**>(allocated(av_calloc(from.nb_chapters, sizeof(void*))));
  for (const AVChapter* chapter : std::span(from.chapters, from.nb_chapters)) {
    const auto moved = [&](std::int64_t ticks) {
      return std::clamp<Nanoseconds>(from_ticks(ticks, chapter->time_base).value_or(0) - span.start, 0, span.duration);
    };
    const Nanoseconds start = moved(chapter->start);
    const Nanoseconds end = moved(chapter->end);
    if (end <= start) continue;
    auto* copy = static_cast<AVChapter*>(allocated(av_mallocz(sizeof(AVChapter))));
    to.chapters[to.nb_chapters++] = copy;
    *copy = {.id = to.nb_chapters, .time_base = kNanosecondBase, .start = start, .end = end};
    for (const AVDictionaryEntry* tag = nullptr;
         (tag = av_dict_get(chapter->metadata, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
      if (tells_location(config::lower_case(tag->key)) && !output.spec.keep_location) continue;
      must(av_dict_set(&copy->metadata, tag->key, tag->value, 0));
    }
  }
}

}  // namespace stretchd::pipeline
