/* The harness's own paths, each from source text to a value that is read back. */
#include "harness.h"

TEST(runs_glsl_with_push_constants)
{
    Buffer out = make_buffer(.size = 16);
    run_compute(R"(
        layout(local_size_x = 2) in;
        layout(binding = 0) buffer Out { uint words[]; };
        layout(push_constant) uniform Constants { uint factor; };
        void main() { words[gl_GlobalInvocationID.x] = factor * gl_GlobalInvocationID.x; })",
                .bindings = {storage_buffer(out)}, .constants = &(uint32_t){3}, .constants_size = 4,
                .groups = {2});
    assert_words(out.data, 0, 3, 6, 9);
}

TEST(runs_assembly)
{
    Buffer out = make_buffer(.size = 4);
    run_compute(R"(
                   OpCapability Shader
                   OpMemoryModel Logical GLSL450
                   OpEntryPoint GLCompute %main "main" %out
                   OpExecutionMode %main LocalSize 1 1 1
                   OpDecorate %Out Block
                   OpMemberDecorate %Out 0 Offset 0
                   OpDecorate %out DescriptorSet 0
                   OpDecorate %out Binding 0
           %void = OpTypeVoid
       %function = OpTypeFunction %void
           %uint = OpTypeInt 32 0
            %Out = OpTypeStruct %uint
        %pointer = OpTypePointer StorageBuffer %Out
            %out = OpVariable %pointer StorageBuffer
          %seven = OpConstant %uint 7
          %value = OpConstantComposite %Out %seven
           %main = OpFunction %void None %function
          %entry = OpLabel
                   OpStore %out %value
                   OpReturn
                   OpFunctionEnd)",
                .bindings = {storage_buffer(out)});
    assert_words(out.data, 7);
}

TEST(draws_a_sampled_image)
{
    const uint32_t texels[] = {0xff0000ff, 0xff00ff00, 0xffff0000, 0x80402010};
    Image image = make_image(.width = 2, .height = 2, .data = texels, .size = sizeof texels);
    const void *drawn = run_fragment(R"(
        layout(binding = 0) uniform sampler2D image;
        layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 color;
        void main() { color = texture(image, uv); })",
                                     .bindings = {sampled(image.view, make_sampler())},
                                     .target = make_image(.width = 2, .height = 2));
    assert_word_array(drawn, texels, COUNT_OF(texels));
}

UNIT_TEST(fails_on_a_validation_message)
{
    harness_set_up(state);
    print_message("The layer should now object to a copy onto itself, which is never submitted.\n");
    Buffer buffer = make_buffer(.size = 4);
    vkCmdCopyBuffer(gpu.commands, buffer.handle, buffer.handle, 1, &(VkBufferCopy){.size = 4});
    assert_int_not_equal(harness_tear_down(state), 0);
}
