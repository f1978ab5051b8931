/* Device-generated commands: each token, and streams that no layer could have checked. */
#include "canvas.h"

enum { DXGI_FORMAT_R32_UINT = 42, DXGI_FORMAT_R16_UINT = 57 };

static Buffer out;
static Set out_set;

static void open_device(uint32_t out_words)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_device_generated_commands", "VK_EXT_conditional_rendering",
                              "VK_EXT_descriptor_heap", "VK_EXT_robustness2", "VK_EXT_shader_object",
                              "VK_EXT_transform_feedback"});
    out =
        make_buffer(.size = out_words * sizeof(uint32_t),
                    .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                             VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    out_set = make_set(storage_buffer(out));
}

#define BUFFER_OF(array) make_buffer(.size = sizeof(array), .data = (array))

/* ---- Layouts and execution sets ---- */

#define TOKEN(NAME, at, ...)                               \
    {VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT, \
     NULL,                                                 \
     VK_INDIRECT_COMMANDS_TOKEN_TYPE_##NAME##_EXT,         \
     {__VA_ARGS__},                                        \
     at}
#define PUSH_TOKEN(NAME, at, to, size) \
    TOKEN(NAME, at,                    \
          .pPushConstant = &(VkIndirectCommandsPushConstantTokenEXT){{VK_SHADER_STAGE_ALL, to, size}})
#define SET_TOKEN(KIND, stages)                                       \
    TOKEN(EXECUTION_SET, 0,                                           \
          .pExecutionSet = &(VkIndirectCommandsExecutionSetTokenEXT){ \
              VK_INDIRECT_EXECUTION_SET_INFO_TYPE_##KIND##_EXT, stages})

typedef struct {
    VkShaderStageFlags stages;
    uint32_t stride;
    VkIndirectCommandsLayoutTokenEXT tokens[5];
    Pipeline pipeline;
    VkIndirectExecutionSetEXT set;
    const void *chain;
    bool preprocesses;

    Buffer stream;
    uint32_t max_count; /* all that the stream holds */
    uint32_t max_draws;
    VkDeviceAddress count;
} Generated;

static VkIndirectCommandsLayoutEXT make_layout(const Generated *generated)
{
    VkIndirectCommandsLayoutCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT,
        .pNext = generated->chain,
        .flags = generated->preprocesses ? VK_INDIRECT_COMMANDS_LAYOUT_USAGE_EXPLICIT_PREPROCESS_BIT_EXT : 0,
        .shaderStages = generated->stages,
        .indirectStride = generated->stride,
        .pipelineLayout = generated->chain ? VK_NULL_HANDLE : generated->pipeline.layout,
        .pTokens = generated->tokens,
    };
    while (info.tokenCount < COUNT_OF(generated->tokens) && generated->tokens[info.tokenCount].sType)
        info.tokenCount++;
    VkIndirectCommandsLayoutEXT layout;
    VK(GPU_COMMAND(vkCreateIndirectCommandsLayoutEXT)(gpu.device, &info, NULL, &layout));
    return gpu_own(VK_OBJECT_TYPE_INDIRECT_COMMANDS_LAYOUT_EXT, layout);
}

#define execute(...) execute_generated(&(Generated){__VA_ARGS__})
static void execute_generated(const Generated *generated)
{
    VkGeneratedCommandsPipelineInfoEXT pipeline = {VK_STRUCTURE_TYPE_GENERATED_COMMANDS_PIPELINE_INFO_EXT,
                                                   .pipeline = generated->pipeline.handle};
    VkGeneratedCommandsInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_EXT,
        .pNext = generated->set ? NULL : &pipeline,
        .shaderStages = generated->stages,
        .indirectExecutionSet = generated->set,
        .indirectCommandsLayout = make_layout(generated),
        .indirectAddress = buffer_address(generated->stream),
        .indirectAddressSize = generated->stream.size,
        .maxSequenceCount =
            generated->max_count ? generated->max_count : generated->stream.size / generated->stride,
        .sequenceCountAddress = generated->count,
        .maxDrawCount = generated->max_draws,
    };
    VkMemoryRequirements2 needs = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .memoryRequirements.size = 1};
    GPU_COMMAND(vkGetGeneratedCommandsMemoryRequirementsEXT)(
        gpu.device,
        &(VkGeneratedCommandsMemoryRequirementsInfoEXT){
            VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_EXT, info.pNext, generated->set,
            info.indirectCommandsLayout, info.maxSequenceCount, info.maxDrawCount},
        &needs);
    assert_int_equal(needs.memoryRequirements.size, 0);
    if (generated->preprocesses)
        GPU_COMMAND(vkCmdPreprocessGeneratedCommandsEXT)(gpu.commands, &info, gpu.commands);
    GPU_COMMAND(vkCmdExecuteGeneratedCommandsEXT)(gpu.commands, generated->preprocesses, &info);
}

static VkIndirectExecutionSetEXT make_execution_set(VkIndirectExecutionSetInfoTypeEXT type,
                                                    VkIndirectExecutionSetInfoEXT contents)
{
    VkIndirectExecutionSetCreateInfoEXT info = {VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_CREATE_INFO_EXT,
                                                NULL, type, contents};
    VkIndirectExecutionSetEXT set;
    VK(GPU_COMMAND(vkCreateIndirectExecutionSetEXT)(gpu.device, &info, NULL, &set));
    return gpu_own(VK_OBJECT_TYPE_INDIRECT_EXECUTION_SET_EXT, set);
}

static VkIndirectExecutionSetEXT make_pipeline_set(Pipeline first, uint32_t capacity)
{
    VkIndirectExecutionSetPipelineInfoEXT info = {VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_PIPELINE_INFO_EXT,
                                                  NULL, first.handle, capacity};
    return make_execution_set(VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT,
                              (VkIndirectExecutionSetInfoEXT){.pPipelineInfo = &info});
}

static void write_pipeline(VkIndirectExecutionSetEXT set, uint32_t index, Pipeline pipeline)
{
    VkWriteIndirectExecutionSetPipelineEXT write = {
        VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_PIPELINE_EXT, NULL, index, pipeline.handle};
    GPU_COMMAND(vkUpdateIndirectExecutionSetPipelineEXT)(gpu.device, set, 1, &write);
}

static const VkPushConstantRange all_constants = {VK_SHADER_STAGE_ALL, 0, 128};

static VkPipelineLayoutCreateInfo *layout_info(const VkDescriptorSetLayout *set)
{
    return KEPT(VkPipelineLayoutCreateInfo, VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                .setLayoutCount = 1, .pSetLayouts = set, .pushConstantRangeCount = 1,
                .pPushConstantRanges = &all_constants);
}

static VkPipelineLayout make_pipeline_layout(VkDescriptorSetLayout set)
{
    VkPipelineLayout layout;
    VK(vkCreatePipelineLayout(gpu.device, layout_info(&set), NULL, &layout));
    return gpu_own(VK_OBJECT_TYPE_PIPELINE_LAYOUT, layout);
}

/* ---- Dispatches ---- */

/* Without a layout, it is for descriptor heaps. */
static Pipeline make_bindable(const char *shader, VkPipelineLayout layout)
{
    Spirv code = gpu.options.load_shader(VK_SHADER_STAGE_COMPUTE_BIT, shader);
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size,
                                       .pCode = code.words};
    VkPipelineCreateFlags2CreateInfo flags = {
        VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, NULL,
        VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT |
            (layout ? 0 : VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT)};
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, &flags,
                                        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                  &module, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                                                  .pName = "main"},
                                        .layout = layout};
    Pipeline pipeline = {.layout = layout, .bind_point = VK_PIPELINE_BIND_POINT_COMPUTE};
    VK(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    return pipeline;
}

/* Each workgroup adds `amount` to the word of its sequence. */
static Pipeline make_adder(const char *amount, VkDescriptorSetLayout set)
{
    return make_bindable(text(R"(layout(push_constant) uniform In { uint sequence, value, recorded; };
                                 layout(binding = 0) buffer Out { uint words[]; };
                                 void main() { atomicAdd(words[sequence], %s); })",
                              amount),
                         make_pipeline_layout(set));
}

static Pipeline bind_adder(const char *amount)
{
    Pipeline pipeline = make_adder(amount, out_set.layout);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, out_set.handle);
    push_constants(pipeline, (uint32_t[]){0, 0, 100}, 3 * sizeof(uint32_t));
    return pipeline;
}

/* A sequence is a value and the size of a dispatch. */
#define VALUE_AND_DISPATCH                                                              \
    .stages = VK_SHADER_STAGE_COMPUTE_BIT, .stride = 16,                                \
    .tokens = {PUSH_TOKEN(SEQUENCE_INDEX, 0, 0, 4), PUSH_TOKEN(PUSH_CONSTANT, 0, 4, 4), \
               TOKEN(DISPATCH, 4, NULL)}

TEST_IN_EVERY_MODE(a_shader_writes_the_stream_and_its_count)
{
    open_device(4);
    Buffer stream = make_buffer(.size = 64), count = make_buffer(.size = 4);
    Set set = make_set(storage_buffer(stream), storage_buffer(count));
    Pipeline writer = make_compute_pipeline(R"(layout(binding = 0) buffer Stream { uvec4 sequences[]; };
                                               layout(binding = 1) buffer Count { uint count; };
                                               void main()
                                               {
                                                   uint at = gl_WorkGroupID.x;
                                                   sequences[at] = uvec4(at + 1, at + 1, 2, 1);
                                                   count = 3;
                                               })",
                                            .sets = {set.layout});
    bind_pipeline(writer);
    bind_set(writer, 0, set.handle);
    vkCmdDispatch(gpu.commands, 4, 1, 1);
    barrier();
    execute(VALUE_AND_DISPATCH, .pipeline = bind_adder("value + recorded"), .stream = stream,
            .count = buffer_address(count), .chain = layout_info(&out_set.layout), .preprocesses = true);
    submit();
    assert_words(out.data, 2 * 101, 4 * 102, 6 * 103, 0);
}

TEST(a_count_stops_at_its_maximum_and_at_the_end_of_the_stream)
{
    open_device(4);
    const uint32_t sequences[][4] = {{1, 1, 1, 1}, {2, 1, 1, 1}, {3, 1, 1, 1}, {4, 1, 1, 1}};
    Buffer stream = BUFFER_OF(sequences);
    VkDeviceAddress count = buffer_address(make_buffer(.size = 4, .data = &(uint32_t){UINT32_MAX}));
    execute(VALUE_AND_DISPATCH, .pipeline = bind_adder("value"), .stream = stream, .count = count,
            .max_count = 2);
    barrier();
    stream.size--;
    execute(VALUE_AND_DISPATCH, .pipeline = bind_adder("10 * value"), .stream = stream, .count = count,
            .max_count = UINT32_MAX);
    submit();
    assert_words(out.data, 11, 22, 30, 0);
}

TEST(a_predicate_skips_all_sequences)
{
    open_device(2);
    const uint32_t sequences[][4] = {{1, 1, 1, 1}, {2, 1, 1, 1}};
    Buffer predicate = make_buffer(.size = 4, .usage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    for (uint32_t inverted = 0; inverted < 2; inverted++) {
        VkConditionalRenderingBeginInfoEXT info = {VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
                                                   NULL, predicate.handle, 0,
                                                   inverted ? VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT : 0};
        GPU_COMMAND(vkCmdBeginConditionalRenderingEXT)(gpu.commands, &info);
        execute(VALUE_AND_DISPATCH, .pipeline = bind_adder(inverted ? "value" : "recorded"),
                .stream = BUFFER_OF(sequences));
        GPU_COMMAND(vkCmdEndConditionalRenderingEXT)(gpu.commands);
    }
    submit();
    assert_words(out.data, 1, 2);
}

TEST(a_later_push_leaves_the_descriptors_of_a_stream_alone)
{
    open_device(1);
    VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL};
    VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                            VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, 1, &binding};
    VkDescriptorSetLayout pushed;
    VK(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &pushed));
    Pipeline pipeline = make_adder("value", gpu_own(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, pushed));
    bind_pipeline(pipeline);
    Buffer targets[] = {out, make_buffer(.size = 4)};
    for (uint32_t i = 0; i < COUNT_OF(targets); i++) {
        VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .descriptorCount = 1,
                                      .descriptorType = binding.descriptorType,
                                      .pBufferInfo = &(VkDescriptorBufferInfo){targets[i].handle, 0, 4}};
        GPU_COMMAND(vkCmdPushDescriptorSet)(gpu.commands, pipeline.bind_point, pipeline.layout, 0, 1, &write);
        const uint32_t sequence[] = {5 + i, 1, 1, 1};
        execute(VALUE_AND_DISPATCH, .pipeline = pipeline, .stream = BUFFER_OF(sequence));
    }
    submit();
    assert_words(targets[0].data, 5);
    assert_words(targets[1].data, 6);
}

TEST(an_index_outside_the_execution_set_skips_its_sequence)
{
    open_device(7);
    const uint32_t sequences[][4] = {{2, 1, 1, 1}, {0, 1, 1, 1},          {1, 1, 1, 1}, {2, 3, 1, 1},
                                     {3, 1, 1, 1}, {UINT32_MAX, 1, 1, 1}, {0, 2, 1, 1}};
    Pipeline other = make_adder("7", out_set.layout), first = bind_adder("recorded");
    VkIndirectExecutionSetEXT set = make_pipeline_set(first, 3);
    write_pipeline(set, 2, other);
    execute(VK_SHADER_STAGE_COMPUTE_BIT, 16,
            {SET_TOKEN(PIPELINES, VK_SHADER_STAGE_COMPUTE_BIT), PUSH_TOKEN(SEQUENCE_INDEX, 4, 0, 4),
             TOKEN(DISPATCH, 4, NULL)},
            first, set, .stream = BUFFER_OF(sequences));
    submit();
    assert_words(out.data, 7, 100, 0, 21, 0, 0, 200);
}

TEST(push_data_needs_no_layout)
{
    open_device(4);
    Pipeline pipeline = make_bindable(R"(#extension GL_EXT_buffer_reference : require
                         layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint word; };
                                         layout(push_constant) uniform In { Word to; uint sequence, recorded; };
                                         void main() { to.word = recorded + sequence; })",
                                      VK_NULL_HANDLE);
    bind_pipeline(pipeline);
    VkPushDataInfoEXT data = {VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, .data = {(uint32_t[]){0, 0, 0, 50}, 16}};
    GPU_COMMAND(vkCmdPushDataEXT)(gpu.commands, &data);
    const struct {
        VkDeviceAddress to;
        VkDispatchIndirectCommand size;
    } sequences[] = {{buffer_address(out) + 12, {1, 1, 1}}, {buffer_address(out) + 4, {1, 1, 1}}};
    execute(VK_SHADER_STAGE_COMPUTE_BIT, sizeof *sequences,
            {PUSH_TOKEN(PUSH_DATA, 0, 0, 8), PUSH_TOKEN(PUSH_DATA_SEQUENCE_INDEX, 8, 8, 4),
             TOKEN(DISPATCH, 8, NULL)},
            pipeline, .stream = BUFFER_OF(sequences));
    submit();
    assert_words(out.data, 0, 51, 0, 50);
}

/* ---- Draws whose vertices are captured ---- */

static Pipeline begin_capture(const char *value)
{
    Pipeline pipeline = make_graphics_pipeline(.vertex = text(R"(layout(location = 0) in uint fetched;
                          layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint value;
                          void main() { value = %s; gl_PointSize = 1; })",
                                                              value),
                                               .vertex_stride = 4, .attributes = {{VK_FORMAT_R32_UINT}},
                                               .points = true, .rasterization.rasterizerDiscardEnable = true,
                                               .colors = {VK_FORMAT_R8G8B8A8_UNORM},
                                               .dynamic = {VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE});
    bind_pipeline(pipeline);
    vkCmdBindVertexBuffers2(gpu.commands, 0, 1, &(VkBuffer){VK_NULL_HANDLE}, &(VkDeviceSize){0}, NULL,
                            &(VkDeviceSize){4});
    begin_rendering(.colors[0].image = make_image(.width = 1, .height = 1));
    GPU_COMMAND(vkCmdBindTransformFeedbackBuffersEXT)(gpu.commands, 0, 1, &out.handle, &(VkDeviceSize){0},
                                                      NULL);
    GPU_COMMAND(vkCmdBeginTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    return pipeline;
}

static void end_capture(void)
{
    GPU_COMMAND(vkCmdEndTransformFeedbackEXT)(gpu.commands, 0, 0, NULL, NULL);
    end_rendering();
    submit();
}

typedef struct {
    VkBindIndexBufferIndirectCommandEXT indices;
    VkDrawIndexedIndirectCommand range;
} IndexedSequence;

static void draw_indexed(VkIndirectCommandsInputModeFlagBitsEXT mode, Buffer stream)
{
    Pipeline pipeline = begin_capture("gl_VertexIndex");
    execute(VK_SHADER_STAGE_VERTEX_BIT, sizeof(IndexedSequence),
            {TOKEN(INDEX_BUFFER, 0, .pIndexBuffer = &(VkIndirectCommandsIndexBufferTokenEXT){mode}),
             TOKEN(DRAW_INDEXED, offsetof(IndexedSequence, range), NULL)},
            pipeline, .stream = stream);
    end_capture();
}

TEST(a_stream_binds_indices_of_each_type)
{
    open_device(10);
    const uint8_t bytes[] = {1, 2, 0, 0, 3, 0, 4, 0};
    VkDeviceAddress at = buffer_address(BUFFER_OF(bytes));
    const IndexedSequence sequences[] = {
        {{at, 8, VK_INDEX_TYPE_UINT8}, {2, 1, 0, 10}},
        {{at + 4, 4, VK_INDEX_TYPE_UINT16}, {2, 1, 1, 20}}, /* whose second index is beyond the end */
        {{at, 8, VK_INDEX_TYPE_UINT32}, {1, 1}},
        {{at, 8, VK_INDEX_TYPE_UINT32}, {1, 1, UINT32_MAX, 30}},
        {{at, 8, 77}, {1, 1, 0, 40}},
        {{at + 1, 4, VK_INDEX_TYPE_UINT16}, {1, 1, 0, 50}},
        {{0, 8, VK_INDEX_TYPE_UINT8}, {1, 1, 0, 60}},
    };
    draw_indexed(VK_INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT, BUFFER_OF(sequences));
    assert_words(out.data, 11, 12, 24, 20, 0x201, 30, 40, 50, 60, 0);

    const IndexedSequence views[] = {
        {{at + 4, 4, (VkIndexType)DXGI_FORMAT_R16_UINT}, {2, 1}},
        {{at + 4, 4, (VkIndexType)DXGI_FORMAT_R32_UINT}, {1, 1}},
        {{at, 8, VK_INDEX_TYPE_UINT32}, {1, 1, 0, 70}},
        {{0}, {1, 1, 0, 80}},
    };
    draw_indexed(VK_INDIRECT_COMMANDS_INPUT_MODE_DXGI_INDEX_BUFFER_EXT, BUFFER_OF(views));
    assert_words(out.data, 3, 4, 0x40003, 70, 80);
}

TEST(a_stream_binds_vertices_with_their_stride)
{
    open_device(9);
    const uint32_t words[] = {1, 2, 3, 4, 5};
    VkDeviceAddress at = buffer_address(BUFFER_OF(words));
    const struct {
        VkBindVertexBufferIndirectCommandEXT vertices;
        VkDrawIndirectCommand range;
    } sequences[] = {
        {{at, 20, 8}, {2, 1, 1, 1}},
        {{at + 4, 4, 4}, {2, 1, 0, 2}}, /* whose second vertex is beyond the end */
        {{at + 12, 4, 0}, {1, 2, 9, 3}},
        {{0, 20, 4}, {1, 1, 1, 5}},
        {{at, 20, UINT32_MAX}, {1, 1, UINT32_MAX - 1, 6}},
    };
    Pipeline pipeline = begin_capture("10 * gl_InstanceIndex + fetched");
    execute(VK_SHADER_STAGE_VERTEX_BIT, sizeof *sequences,
            {TOKEN(VERTEX_BUFFER, 0, .pVertexBuffer = &(VkIndirectCommandsVertexBufferTokenEXT){0}),
             TOKEN(DRAW, 16, NULL)},
            pipeline, .stream = BUFFER_OF(sequences));
    end_capture();
    assert_words(out.data, 13, 15, 22, 20, 34, 44, 50, 60, 0);
}

TEST(lists_of_draws_are_numbered_and_clamped)
{
    open_device(10);
    const VkDrawIndexedIndirectCommand records[] = {{1, 1, 1}, {1, 1, 2}, {1, 1, 3}, {1, 1, 4}};
    const uint16_t indices[] = {0, 10, 20, 30, 40};
    VkDeviceAddress at = buffer_address(BUFFER_OF(records));
    const VkDrawIndirectCountIndirectCommandEXT lists[] = {
        {at, sizeof *records, UINT32_MAX}, {at, 4, 0}, {0, sizeof *records, 1}, {at, 18, 2}, {at + 2, 20, 1},
        {at + 3 * sizeof *records, 1, 1}};
    Pipeline pipeline = begin_capture("100 * gl_DrawID + gl_VertexIndex");
    vkCmdBindIndexBuffer(gpu.commands, BUFFER_OF(indices).handle, 0, VK_INDEX_TYPE_UINT16);
    execute(VK_SHADER_STAGE_VERTEX_BIT, sizeof *lists, {TOKEN(DRAW_COUNT, 0, NULL)}, pipeline,
            .stream = BUFFER_OF(lists), .max_draws = 3);
    vkCmdDraw(gpu.commands, 1, 1, 9, 0);
    execute(VK_SHADER_STAGE_VERTEX_BIT, sizeof *lists, {TOKEN(DRAW_INDEXED_COUNT, 0, NULL)}, pipeline,
            .stream = BUFFER_OF(lists), .max_draws = 2);
    end_capture();
    assert_words(out.data, 1, 102, 203, 4, 9, 10, 120, 40, 0, 0);
}

/* ---- Draws that choose their shaders ---- */

static VkShaderEXT make_shader(VkShaderStageFlagBits stage, const char *source)
{
    Spirv code = gpu.options.load_shader(stage, source);
    VkShaderCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
        .flags = VK_SHADER_CREATE_INDIRECT_BINDABLE_BIT_EXT,
        .stage = stage,
        .nextStage = stage == VK_SHADER_STAGE_VERTEX_BIT ? VK_SHADER_STAGE_GEOMETRY_BIT : 0,
        .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
        .codeSize = code.size,
        .pCode = code.words,
        .pName = "main",
        .setLayoutCount = 1,
        .pSetLayouts = &out_set.layout,
        .pushConstantRangeCount = 1,
        .pPushConstantRanges = &all_constants,
    };
    VkShaderEXT shader;
    VK(GPU_COMMAND(vkCreateShadersEXT)(gpu.device, 1, &info, NULL, &shader));
    return gpu_own(VK_OBJECT_TYPE_SHADER_EXT, shader);
}

static VkShaderEXT make_vertex_shader(uint32_t value)
{
    return make_shader(VK_SHADER_STAGE_VERTEX_BIT,
                       text("layout(location = 0) out uint value; void main() { value = %u; }", value));
}

static VkShaderEXT make_geometry_shader(uint32_t addend)
{
    return make_shader(VK_SHADER_STAGE_GEOMETRY_BIT, text(R"(layout(triangles) in;
                               layout(triangle_strip, max_vertices = 3) out;
                               layout(location = 0) in uint values[];
                               layout(push_constant) uniform In { uint sequence; };
                               layout(binding = 0) buffer Out { uint words[]; };
                               void main() { words[sequence] = values[0] + %u; })",
                                                          addend));
}

static void begin_with_shaders(VkShaderEXT vertex, VkShaderEXT geometry)
{
    static const VkShaderStageFlagBits stages[] = {
        VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT,
        VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT, VK_SHADER_STAGE_GEOMETRY_BIT,
        VK_SHADER_STAGE_FRAGMENT_BIT};
    open_canvas(1, 1);
    GPU_COMMAND(vkCmdBindShadersEXT)(gpu.commands, COUNT_OF(stages), stages,
                                     (VkShaderEXT[COUNT_OF(stages)]){vertex, [3] = geometry});
    vkCmdSetViewportWithCount(gpu.commands, 1, &(VkViewport){0, 0, 1, 1, 0, 1});
    vkCmdSetScissorWithCount(gpu.commands, 1, &(VkRect2D){.extent = {1, 1}});
    vkCmdSetPrimitiveTopology(gpu.commands, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST);
    vkCmdSetPrimitiveRestartEnable(gpu.commands, VK_FALSE);
    vkCmdSetRasterizerDiscardEnable(gpu.commands, VK_TRUE);
    GPU_COMMAND(vkCmdSetRasterizationStreamEXT)(gpu.commands, 0);
    GPU_COMMAND(vkCmdSetVertexInputEXT)(gpu.commands, 0, NULL, 0, NULL);
}

TEST(a_stream_chooses_a_shader_for_each_stage)
{
    open_device(8);
    VkShaderEXT initial[] = {make_geometry_shader(1), make_vertex_shader(10)};
    VkIndirectExecutionSetShaderInfoEXT info = {VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_SHADER_INFO_EXT,
                                                .shaderCount = 2,
                                                .pInitialShaders = initial,
                                                .maxShaderCount = 5,
                                                .pushConstantRangeCount = 1,
                                                .pPushConstantRanges = &all_constants};
    VkWriteIndirectExecutionSetShaderEXT writes[] = {
        {VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_SHADER_EXT, NULL, 2, make_vertex_shader(20)},
        {VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_SHADER_EXT, NULL, 4, make_geometry_shader(2)}};
    VkIndirectExecutionSetEXT set = make_execution_set(VK_INDIRECT_EXECUTION_SET_INFO_TYPE_SHADER_OBJECTS_EXT,
                                                       (VkIndirectExecutionSetInfoEXT){.pShaderInfo = &info});
    GPU_COMMAND(vkUpdateIndirectExecutionSetShaderEXT)(gpu.device, set, COUNT_OF(writes), writes);

    const uint32_t sequences[][6] = {{1, 0, 3, 1}, {2, 4, 3, 1}, {0, 1, 3, 1}, {2, 2, 3, 1},
                                     {1, 3, 3, 1}, {5, 0, 3, 1}, {2, 0, 3, 1}, {1, 4, 3, 1}};
    Pipeline layout = {.layout = make_pipeline_layout(out_set.layout)};
    bind_set(layout, 0, out_set.handle);
    begin_with_shaders(initial[1], initial[0]);
    VkShaderStageFlags stages = VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_GEOMETRY_BIT;
    execute(stages, sizeof *sequences,
            {SET_TOKEN(SHADER_OBJECTS, stages), PUSH_TOKEN(SEQUENCE_INDEX, 8, 0, 4), TOKEN(DRAW, 8, NULL)},
            layout, set, .stream = BUFFER_OF(sequences));
    close_canvas();
    assert_words(out.data, 11, 22, 0, 0, 0, 0, 21, 12);
}

/* Each point halves its pixel and adds its value, so the order shows. */
static Pipeline use_point_pipeline(float factor)
{
    VkPipelineCreateFlags2CreateInfo flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, NULL,
                                              VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT};
    return use_pipeline(.vertex = R"(layout(push_constant) uniform In { vec2 size; vec2 pixel; };
                                     void main()
                                     {
                                         gl_Position = vec4((pixel + 0.5) / size * 2 - 1, 0, 1);
                                         gl_PointSize = 1;
                                     })",
                        .fragment =
                            text(R"(layout(push_constant) uniform In { layout(offset = 16) float value; };
                                            layout(location = 0) out vec4 color;
                                            void main() { color = vec4(%.1f * value, 0, 0, 0.5); })",
                                 factor),
                        .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_SRC_ALPHA}, .points = true,
                        .dynamic = {VK_DYNAMIC_STATE_CULL_MODE}, .chain = &flags);
}

/* The queue reuses the memory of its commands several times during this pass. */
TEST(long_streams_keep_their_order_and_their_constants)
{
    enum { SIDE = 80, STREAMS = 3, SEQUENCES = 9000 };
    typedef struct {
        uint32_t pipeline;
        float x, y, value;
        VkDrawIndirectCommand range;
    } Sequence;
    open_device(1);
    open_canvas(SIDE, SIDE);
    Pipeline other = use_point_pipeline(3), first = use_point_pipeline(1);
    VkIndirectExecutionSetEXT set = make_pipeline_set(first, 2);
    write_pipeline(set, 1, other);
    vkCmdSetCullMode(gpu.commands, VK_CULL_MODE_NONE);
    bind_vertices(VERTICES({0}));

    float *expected = scratch(sizeof(float[SIDE][SIDE]));
    uint64_t seed = 1;
    for (uint32_t i = 0; i < STREAMS; i++) {
        Buffer stream = make_buffer(.size = SEQUENCES * sizeof(Sequence));
        for (Sequence *each = stream.data; each < (Sequence *)stream.data + SEQUENCES; each++) {
            uint32_t x = random_below(&seed, SIDE), y = random_below(&seed, SIDE);
            uint32_t pipeline = random_below(&seed, 8) == 0;
            *each = (Sequence){pipeline, (float)x, (float)y, (float)random_below(&seed, 16), {1, 1}};
            expected[y * SIDE + x] = expected[y * SIDE + x] / 2 + (pipeline ? 3.0F : 1.0F) * each->value;
        }
        bind_pipeline(first);
        push_constants(first, (float[5]){SIDE, SIDE}, sizeof(float[5]));
        VkShaderStageFlags stages = VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;
        execute(stages, sizeof(Sequence),
                {SET_TOKEN(PIPELINES, stages), PUSH_TOKEN(PUSH_CONSTANT, 4, 8, 12), TOKEN(DRAW, 16, NULL)},
                first, set, .stream = stream);
    }
    assert_memory_equal(close_canvas(), expected, sizeof(float[SIDE][SIDE]));
}
