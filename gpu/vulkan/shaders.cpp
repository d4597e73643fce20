#include "gpu/vulkan/shaders.hpp"

#include <algorithm>

namespace stretchd::gpu::vulkan {
namespace {

constexpr Word kResample[] = {
#include "resample.comp.inc"
};
constexpr Word kStore[] = {
#include "store.comp.inc"
};
constexpr Word kFill[] = {
#include "fill.comp.inc"
};
constexpr Word kResolve[] = {
#include "resolve.comp.inc"
};
constexpr Word kFlatten[] = {
#include "flatten.comp.inc"
};

/// In the order of Shader.
constexpr std::array<std::span<const Word>, 5> kSpirv{kResample, kStore, kFill, kResolve, kFlatten};

/// A row of a group is one 32-wide wave reading neighbouring words; its rows share vertical taps in the cache. Any
/// surface then needs fewer than the 65535 groups a side that every device allows.
Size group_size(const VkPhysicalDeviceLimits& limits) {
  const Word width = std::min(32U, limits.maxComputeWorkGroupSize[0]);
  const Word height = std::min({8U, limits.maxComputeWorkGroupSize[1], limits.maxComputeWorkGroupInvocations / width});
  return {static_cast<int>(width), static_cast<int>(height)};
}

}  // namespace

Shaders::Shaders(const Context& context) : context_(context), group_(group_size(context.limits())) {
  const std::array sets{context.set_layout(), context.set_layout(), context.set_layout()};
  const VkPushConstantRange arguments{VK_SHADER_STAGE_COMPUTE_BIT, 0, kArgumentBytes};
  layout_ = context.create(context.vk().vkCreatePipelineLayout, context.vk().vkDestroyPipelineLayout,
                           {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                            .setLayoutCount = word(sets.size()),
                            .pSetLayouts = sets.data(),
                            .pushConstantRangeCount = 1,
                            .pPushConstantRanges = &arguments});
}

Owned<VkPipeline> Shaders::compile(const Variant& variant) const {
  const DeviceFunctions& vk = context_.vk();
  const std::span<const Word> code = kSpirv[static_cast<std::size_t>(variant.shader)];
  const Owned<VkShaderModule> shader = context_.create(
      vk.vkCreateShaderModule, vk.vkDestroyShaderModule,
      {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size_bytes(), .pCode = code.data()});

  const std::array constants{word(group_.width),    word(group_.height), word(variant.any_number), word(variant.inputs),
                             word(variant.outputs), word(variant.step),  word(variant.fixed_point)};
  std::array<VkSpecializationMapEntry, constants.size()> entries{};
  for (Word id = 0; id < entries.size(); ++id) entries[id] = {id, word(id * sizeof(Word)), sizeof(Word)};
  const VkSpecializationInfo specialisation{word(entries.size()), entries.data(), sizeof constants, constants.data()};
  const VkComputePipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                         .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                   .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                                   .module = shader.get(),
                                                   .pName = "main",
                                                   .pSpecializationInfo = &specialisation},
                                         .layout = layout_.get()};
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vk.vkCreateComputePipelines(context_.device(), VK_NULL_HANDLE, 1, &info, nullptr, &pipeline));
  return {context_.device(), pipeline, vk.vkDestroyPipeline};
}

void Shaders::record(Scheduler& scheduler, const Dispatch& dispatch, std::span<const std::byte> arguments) {
  auto pipeline = pipelines_.find(dispatch.variant);
  if (pipeline == pipelines_.end()) pipeline = pipelines_.emplace(dispatch.variant, compile(dispatch.variant)).first;

  const DeviceFunctions& vk = context_.vk();
  VkCommandBuffer commands =
      scheduler.record(Lane::compute, {dispatch.source.buffer, dispatch.table.buffer}, dispatch.dest.buffer);
  vk.vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline->second.get());
  const std::array bindings{&dispatch.source, &dispatch.table, &dispatch.dest};
  for (Word set = 0; set < bindings.size(); ++set) {
    if (!bindings[set]->buffer) continue;
    VkDescriptorSet descriptor = bindings[set]->buffer->descriptor(bindings[set]->window);
    vk.vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout_.get(), set, 1, &descriptor, 0,
                               nullptr);
  }
  vk.vkCmdPushConstants(commands, layout_.get(), VK_SHADER_STAGE_COMPUTE_BIT, 0, word(arguments.size()),
                        arguments.data());
  const Size groups = covering_cells(Rect::of(dispatch.invocations), group_).size();
  vk.vkCmdDispatch(commands, groups.width, groups.height, dispatch.layers);
}

}  // namespace stretchd::gpu::vulkan
