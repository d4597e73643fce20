#include "gpu/vulkan/blit_program.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "gpu/core/image_layout.hpp"

namespace stretchd::gpu::vulkan {
namespace {

using Table = std::vector<Word>;

/// A vertical filter longer than this gets a dispatch of its own, with an invocation for each value. Inside
/// store.comp a few invocations would each run up to 16 such loops, which a driver may cut short.
constexpr int kMaxStoreTaps = 256;

Word append(Table& table, std::span<const int> numbers) {
  const Word at = word(table.size());
  table.insert(table.end(), numbers.begin(), numbers.end());
  return at;
}

std::vector<int> counting_to(int count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// A fixed-point pass takes the rounded weights, as the CPU does.
TapsArguments append_taps(Table& table, const Taps& taps, std::span<const int> first, bool fixed_point) {
  const Word at = append(table, first);
  for (int tap = 0; tap < taps.count; ++tap) {
    for (int i = 0; i < taps.outputs(); ++i) {
      const float weight =
          fixed_point ? static_cast<float>(taps.fixed_of(i)[tap]) / (1 << kWeightBits) : taps.of(i)[tap];
      table.push_back(std::bit_cast<Word>(weight));
    }
  }
  return {at, word(taps.count), word(taps.outputs())};
}

TapsArguments append_identity(Table& table, int outputs) {
  const Taps taps{1, counting_to(outputs), std::vector<float>(outputs, 1)};
  return append_taps(table, taps, taps.first, false);
}

/// The source rows that any tap reads, in order.
std::vector<int> rows_read(const Taps& taps) {
  std::vector<int> firsts = taps.first;
  std::ranges::sort(firsts);
  std::vector<int> rows;
  for (const int first : firsts) {
    for (int y = rows.empty() ? first : std::max(first, rows.back() + 1); y < first + taps.count; ++y)
      rows.push_back(y);
  }
  return rows;
}

/// One input's entries in the table, and its place in scratch memory, which is counted in rows of a strip.
struct PlacedInput {
  TapsArguments columns;
  TapsArguments rows;  ///< Over the rows that are read, not all rows.
  Word lines_at = 0;
  Word lines = 0;
  Word row = 0;
  bool tall = false;    ///< Whether it is filtered vertically before it is stored.
  StoreInput to_store;  ///< Its `at` is in rows.
};

class PassCompiler {
 public:
  PassCompiler(const Blit& blit, const Pass& pass, BlitProgram& program, std::size_t max_scratch_bytes)
      : pass_(pass),
        source_(blit.source.format, blit.source.size),
        dest_(blit.dest.format, blit.dest.size),
        program_(program) {
    const auto is_unorm = [](const auto& side) { return side.channel.number == Number::unorm; };
    any_number_ = !std::ranges::all_of(pass.inputs, is_unorm) || !std::ranges::all_of(pass.outputs, is_unorm);
    for (const PassInput& input : pass.inputs) inputs_.push_back(place(input));
    const std::size_t column_bytes = std::max<std::size_t>(scratch_rows_, 1) * sizeof(float);
    width_ = static_cast<int>(std::clamp<std::size_t>(max_scratch_bytes / column_bytes, 1, pass.grid().width));
    program.scratch_bytes = std::max(program.scratch_bytes, column_bytes * width_);
    if (std::ranges::any_of(inputs_, &PlacedInput::tall)) columns_at_ = append(program.table, counting_to(width_));
    for (int plane = 0; plane < plane_count(dest_.format); ++plane) add_store(plane);
  }

  void add_strips() {
    for (int left = 0; left < pass_.grid().width; left += width_) {
      const int columns = std::min(width_, pass_.grid().width - left);
      Strip& strip = program_.strips.emplace_back();
      for (std::size_t k = 0; k < inputs_.size(); ++k) {
        strip.resamples.push_back(across(pass_.inputs[k].channel, inputs_[k], left, columns));
        if (inputs_[k].tall) strip.resamples.push_back(down(inputs_[k], columns));
      }
      for (const StoreStep& store : stores_) strip.stores.push_back(narrowed(store, left, columns));
    }
  }

 private:
  PlacedInput place(const PassInput& input) {
    Table& table = program_.table;
    const std::vector<int> lines = rows_read(*input.rows);
    std::vector<int> first_lines;
    for (const int first : input.rows->first) {
      first_lines.push_back(static_cast<int>(std::ranges::lower_bound(lines, first) - lines.begin()));
    }
    PlacedInput placed{.columns = append_taps(table, *input.columns, input.columns->first, pass_.fixed_point),
                       .rows = append_taps(table, *input.rows, first_lines, pass_.fixed_point),
                       .lines_at = append(table, lines),
                       .lines = word(lines.size()),
                       .row = scratch_rows_,
                       .tall = input.rows->count > kMaxStoreTaps};
    placed.to_store = {placed.rows, placed.row};
    scratch_rows_ += placed.lines;
    if (placed.tall) {
      placed.to_store = {append_identity(table, input.rows->outputs()), scratch_rows_};
      scratch_rows_ += placed.rows.outputs;
    }
    return placed;
  }

  /// The step for the whole grid, with only the inputs that this plane's channels are mixed from.
  void add_store(int plane) {
    std::vector<PassOutput> outputs = pass_.outputs;
    std::erase_if(outputs, [&](const PassOutput& output) { return output.channel.plane != plane; });
    if (outputs.empty()) return;

    StoreArguments arguments{.origin = {word(pass_.dest.left), word(pass_.dest.top)},
                             .source_pitch = word(width_),
                             .outputs_at = word(program_.table.size()),
                             .transposed = word(pass_.transposed),
                             .dest_pitch = word(dest_.pitch[plane] / sizeof(Word)),
                             .dest_sample_pitch = word(dest_.bytes / sizeof(Word))};
    std::vector<int> used;
    for (int k = 0; k < std::ssize(inputs_); ++k) {
      if (std::ranges::none_of(outputs, [&](const PassOutput& output) { return output.gain[k] != 0; })) continue;
      arguments.inputs[used.size()] = {inputs_[k].to_store.taps, inputs_[k].to_store.at * width_};
      if (pass_.fixed_point)
        arguments.value_scale = static_cast<float>(1 << (kValueBits - pass_.inputs[k].channel.bits));
      used.push_back(k);
    }
    for (const PassOutput& output : outputs) append_output(output, used);
    const Variant variant{
        Shader::store,           any_number_,      static_cast<int>(used.size()), static_cast<int>(outputs.size()),
        outputs[0].channel.step, pass_.fixed_point};
    stores_.push_back({variant, plane, {}, arguments});
  }

  void append_output(const PassOutput& output, std::span<const int> used) {
    const bool fixed = pass_.fixed_point;
    StoreOutput entry{.channel = arguments_of(output.channel),
                      .offset = fixed ? word(output.fixed_offset) : std::bit_cast<Word>(output.offset),
                      .shift = word(output.fixed_shift),
                      .dither = word(output.dither),
                      .copy_of = word(std::ranges::find(used, output.copy_of) - used.begin())};
    for (std::size_t n = 0; n < used.size(); ++n) {
      entry.gains[n] = fixed ? word(output.fixed_gain[used[n]]) : std::bit_cast<Word>(output.gain[used[n]]);
    }
    const auto entry_words = std::bit_cast<std::array<Word, sizeof entry / sizeof(Word)>>(entry);
    program_.table.insert(program_.table.end(), entry_words.begin(), entry_words.end());
  }

  [[nodiscard]] ResampleStep across(const Channel& channel, const PlacedInput& input, int left, int columns) const {
    return {{Shader::resample, channel.number != Number::unorm},
            channel.plane,
            {.channel = arguments_of(channel),
             .taps = input.columns,
             .line_pitch = word(source_.pitch[channel.plane]),
             .lines_at = input.lines_at,
             .lines = input.lines,
             .first_output = word(left),
             .outputs = word(columns),
             .dest_at = input.row * width_,
             .dest_output_step = 1,
             .dest_line_step = word(width_)}};
  }

  /// Reads each column of scratch memory as a line of a floating-point channel.
  [[nodiscard]] ResampleStep down(const PlacedInput& input, int columns) const {
    const int pitch = width_ * static_cast<int>(sizeof(float));
    return {{Shader::resample},
            kScratch,
            {.channel = arguments_of({0, static_cast<int>(input.row) * pitch, pitch, 4, 0, 32, Number::single}),
             .taps = input.rows,
             .line_pitch = sizeof(float),
             .lines_at = columns_at_,
             .lines = word(columns),
             .first_output = 0,
             .outputs = input.rows.outputs,
             .dest_at = input.to_store.at * width_,
             .dest_output_step = word(width_),
             .dest_line_step = 1}};
  }

  [[nodiscard]] StoreStep narrowed(StoreStep store, int left, int columns) const {
    const Rect& all = pass_.dest;
    const Rect area = pass_.transposed ? Rect{all.left, all.top + left, all.right, all.top + left + columns}
                                       : Rect{all.left + left, all.top, all.left + left + columns, all.bottom};
    const int pixels_in_run = 4 / std::gcd(store.variant.step, 4);
    store.invocations = covering_cells(area, {pixels_in_run, 1}).size();
    store.arguments.area = words(area);
    return store;
  }

  const Pass& pass_;
  ImageLayout source_;
  ImageLayout dest_;
  BlitProgram& program_;
  bool any_number_ = false;
  std::vector<PlacedInput> inputs_;
  Word scratch_rows_ = 0;
  int width_ = 0;
  Word columns_at_ = 0;
  std::vector<StoreStep> stores_;
};

}  // namespace

BlitProgram make_blit_program(const Blit& blit, std::size_t max_scratch_bytes) {
  BlitProgram program;
  for (const Pass& pass : plan_blit(blit)) PassCompiler(blit, pass, program, max_scratch_bytes).add_strips();
  return program;
}

}  // namespace stretchd::gpu::vulkan
