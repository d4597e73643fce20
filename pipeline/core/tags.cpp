#include "pipeline/core/tags.hpp"

#include "config/spelling.hpp"
#include "pipeline/core/handles.hpp"

namespace stretchd::pipeline::inline core {

Tags read_tags(const AVDictionary* dictionary) {
  Tags tags;
  for (const AVDictionaryEntry* entry = nullptr;
       (entry = av_dict_get(dictionary, "", entry, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
    tags.emplace_back(entry->key, entry->value);
  }
  return tags;
}

void write_tags(const Tags& tags, AVDictionary*& dictionary) {
  for (const auto& tag : tags) must(av_dict_set(&dictionary, tag.first.c_str(), tag.second.c_str(), 0));
}

std::string find_tag(const Tags& tags, std::string_view key) {
  for (const auto& tag : tags) {
    if (config::lower_case(tag.first) == key) return tag.second;
  }
  return {};
}

}  // namespace stretchd::pipeline::inline core
