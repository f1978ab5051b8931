/* What the extensions of SPIR-V that came with Vulkan 1.4 and after compute. */
#include "harness.h"

static void open_device(void)
{
    reopen_gpu(.api_version = VK_API_VERSION_1_4,
               .extensions = {"VK_EXT_shader_image_atomic_int64", "VK_EXT_shader_replicated_composites",
                              "VK_KHR_compute_shader_derivatives", "VK_KHR_shader_maximal_reconvergence",
                              "VK_KHR_shader_quad_control", "VK_KHR_shader_untyped_pointers"});
}

/* `body` may use %buffer, an untyped pointer to binding 0, and %words, an array of uint to see it as. */
static const char *assembly(const char *capabilities, const char *modes, const char *declarations,
                            const char *body)
{
    return text(R"(OpCapability Shader
                   OpCapability UntypedPointersKHR
                   %s
                   OpExtension "SPV_KHR_untyped_pointers"
                   %%glsl = OpExtInstImport "GLSL.std.450"
                   OpMemoryModel Logical GLSL450
                   OpEntryPoint GLCompute %%main "main" %%buffer
                   OpExecutionMode %%main LocalSize 1 1 1
                   %s
                   OpDecorate %%buffer DescriptorSet 0
                   OpDecorate %%buffer Binding 0
                   OpDecorate %%block Block
                   OpMemberDecorate %%block 0 Offset 0
                   OpDecorate %%words ArrayStride 4
                   %%void = OpTypeVoid
                   %%function = OpTypeFunction %%void
                   %%uint = OpTypeInt 32 0
                   %%float = OpTypeFloat 32
                   %%0 = OpConstant %%uint 0
                   %%1 = OpConstant %%uint 1
                   %%2 = OpConstant %%uint 2
                   %%4 = OpConstant %%uint 4
                   %%words = OpTypeRuntimeArray %%uint
                   %%block = OpTypeStruct %%words
                   %%pointer = OpTypeUntypedPointerKHR StorageBuffer
                   %%buffer = OpUntypedVariableKHR %%pointer StorageBuffer %%block
                   %s
                   %%main = OpFunction %%void None %%function
                   %%start = OpLabel
                   %%first = OpUntypedAccessChainKHR %%pointer %%block %%buffer %%0 %%0
                   %%second = OpUntypedAccessChainKHR %%pointer %%words %%first %%1
                   %%third = OpUntypedAccessChainKHR %%pointer %%words %%first %%2
                   %%fifth = OpUntypedAccessChainKHR %%pointer %%words %%first %%4
                   %s
                   OpReturn
                   OpFunctionEnd)",
                capabilities, modes, declarations, body);
}

static void *run_on(const char *shader, const uint32_t *words, size_t count)
{
    Buffer buffer = make_buffer(.size = count * sizeof *words, .data = words);
    run_compute(shader, .bindings = {storage_buffer(buffer)});
    return buffer.data;
}

TEST_IN_EVERY_MODE(an_untyped_pointer_sees_memory_as_any_type)
{
    open_device();
    const char *shader = assembly("", "", "%pair = OpTypeVector %float 2", R"(
        %floats = OpLoad %pair %buffer
        %twice = OpFAdd %pair %floats %floats
        OpStore %third %twice
        %length = OpUntypedArrayLengthKHR %uint %block %buffer 0
        %old = OpAtomicIAdd %uint %fifth %1 %0 %length
        OpStore %first %old)");
    assert_words(run_on(shader, WORDS(float_bits(1.5F), float_bits(4), 0, 0, 10)), 10, float_bits(4),
                 float_bits(3), float_bits(8), 15);
}

/* The size is in the first word. What does not fit in the buffer is dropped. */
TEST_IN_EVERY_MODE(a_sized_copy_moves_so_many_bytes)
{
    open_device();
    const char *shader = assembly("OpCapability StorageBuffer8BitAccess", "", "",
                                  "%size = OpLoad %uint %first\nOpCopyMemorySized %fifth %second %size");
    assert_words(run_on(shader, WORDS(7, 0x04030201, 0x08070605, 9, 0, 0xaaaaaaaa, 0)), 7, 0x04030201,
                 0x08070605, 9, 0x04030201, 0xaa070605, 0);
    assert_words(run_on(shader, WORDS(0, 1, 2, 3, 4)), 0, 1, 2, 3, 4);
}

TEST_IN_EVERY_MODE(a_replicated_composite_repeats_its_part)
{
    open_device();
    const char *shader = assembly(R"(OpCapability ReplicatedCompositesEXT
                                     OpExtension "SPV_EXT_replicated_composites")",
                                  "OpDecorate %long ArrayStride 8", R"(
        %pair = OpTypeVector %uint 2
        %twos = OpConstantCompositeReplicateEXT %pair %2
        %100 = OpConstant %uint 100
        %long = OpTypeArray %pair %100)",
                                  R"(
        %loaded = OpLoad %uint %first
        %both = OpCompositeConstructReplicateEXT %pair %loaded
        %sums = OpIAdd %pair %both %twos
        %all = OpCompositeConstructReplicateEXT %long %sums
        OpStore %third %all)");
    uint32_t words[204] = {5}, expected[204] = {5};
    for (size_t i = 2; i < 202; i++)
        expected[i] = 7;
    assert_word_array(run_on(shader, words, COUNT_OF(words)), expected, COUNT_OF(words));
}

/* x * x - (1 + 2^-11) is 2^-24 if fused, and otherwise 0. */
TEST_IN_EVERY_MODE(only_what_allows_contraction_is_fused)
{
    open_device();
    const struct {
        const char *modes;
        float result;
    } cases[] = {
        {"OpExecutionModeId %main FPFastMathDefault %float %0", 0},
        {"OpExecutionModeId %main FPFastMathDefault %float %contract", 0x1p-24F},
        {"OpDecorate %product FPFastMathMode NotNaN", 0},
        {"OpExecutionModeId %main FPFastMathDefault %float %0\nOpDecorate %product FPFastMathMode "
         "AllowContract\n"
         "OpDecorate %sum FPFastMathMode AllowContract",
         0x1p-24F},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *shader = assembly("OpCapability FloatControls2\nOpExtension \"SPV_KHR_float_controls2\"",
                                      cases[i].modes, "%contract = OpConstant %uint 0x10000", R"(
            %x = OpLoad %float %first
            %y = OpLoad %float %second
            %product = OpFMul %float %x %x
            %sum = OpFAdd %float %product %y
            OpStore %first %sum)");
        assert_floats(run_on(shader, WORDS(float_bits(1 + 0x1p-12F), float_bits(-1 - 0x1p-11F))), 0,
                      cases[i].result);
    }
}

TEST_IN_EVERY_MODE(without_fast_math_zeros_are_ordered_and_nan_has_a_sign)
{
    open_device();
    const char *shader = assembly("OpCapability FloatControls2\nOpExtension \"SPV_KHR_float_controls2\"",
                                  "OpExecutionModeId %main FPFastMathDefault %float %0", "", R"(
        %negative = OpLoad %float %first
        %positive = OpLoad %float %second
        %nan = OpLoad %float %third
        %least = OpExtInst %float %glsl FMin %negative %positive
        %greatest = OpExtInst %float %glsl NMax %positive %negative
        %sign = OpExtInst %float %glsl FSign %nan
        OpStore %second %least
        OpStore %first %greatest
        OpStore %third %sign)");
    assert_words(run_on(shader, WORDS(0x80000000, 0, 0x7fc00000)), 0, 0x80000000, 0);
}

TEST_IN_EVERY_MODE(subgroups_rotate_and_quads_vote)
{
    open_device();
    Buffer out = make_buffer(.size = 16 * sizeof(uint32_t));
    run_compute(R"(#version 460
                   #extension GL_KHR_shader_subgroup_rotate : require
                   #extension GL_KHR_shader_subgroup_vote : require
                   #extension GL_EXT_shader_quad_control : require
                   layout(local_size_x = 16) in;
                   layout(binding = 0) buffer Out { uint words[]; };
                   void main() {
                       uint i = gl_LocalInvocationIndex, word = subgroupRotate(i, 3) << 12 | subgroupClusteredRotate(i, 5, 4) << 8;
                       if (i != 5 && i != 15)
                           word |= uint(subgroupQuadAll(i != 5 && i != 9)) << 4 | uint(subgroupQuadAny(i == 2 || i == 15));
                       words[i] = word;
                   })",
                .bindings = {storage_buffer(out)});
    assert_words(out.data, 0x3111, 0x4211, 0x5311, 0x6011, 0x7510, 0x8600, 0x9710, 0xa410, 0xb900, 0xca00,
                 0xdb00, 0xe800, 0xfd10, 0x0e10, 0x1f10, 0x2c00);
}

TEST_IN_EVERY_MODE(compute_shaders_have_derivatives)
{
    open_device();
    enum { WIDTH = 6, HEIGHT = 4, COUNT = WIDTH * HEIGHT * 2 };
    for (uint32_t in_squares = 0; in_squares < 2; in_squares++) {
        Buffer out = make_buffer(.size = COUNT * sizeof(float[3]));
        run_compute(text(R"(#version 460
                            #extension GL_KHR_compute_shader_derivatives : require
                            layout(local_size_x = 6, local_size_y = 4, local_size_z = 2, derivative_group_%sKHR) in;
                            layout(binding = 0) buffer Out { float values[]; };
                            void main() {
                                uint i = gl_LocalInvocationIndex;
                                values[3 * i] = dot(vec3(gl_LocalInvocationID), vec3(1, 6, 24));
                                values[3 * i + 1] = dFdxFine(float(i));
                                values[3 * i + 2] = dFdyFine(float(i));
                            })",
                         in_squares ? "quads" : "linear"),
                    .bindings = {storage_buffer(out)});
        for (size_t i = 0; i < COUNT; i++)
            assert_floats((float *)out.data + 3 * i, 0, (float)i, 1, in_squares ? WIDTH : 2);
    }
}

TEST_IN_EVERY_MODE(images_hold_64_bit_integers)
{
    open_device();
    Image image =
        make_image(VK_FORMAT_R64_UINT, 3, 1, .data = (uint64_t[]){0xffffffff, 0x500000006, 0}, .size = 24);
    run_compute(R"(#version 460
                   #extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
                   #extension GL_EXT_shader_image_int64 : require
                   layout(binding = 0, r64ui) uniform u64image2D image;
                   void main() {
                       imageAtomicAdd(image, ivec2(0, 0), 2ul);
                       imageAtomicAdd(image, ivec2(3, 0), 2ul);
                       u64vec4 texel = imageLoad(image, ivec2(1, 0));
                       imageStore(image, ivec2(2, 0), u64vec4(2 * texel.x + 16 * texel.y + 256 * texel.w));
                   })",
                .bindings = {storage_image(image.view)});
    assert_words(read_image(image), 1, 1, 6, 5, 268, 10);
}
