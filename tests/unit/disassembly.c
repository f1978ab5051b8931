/* INLAY_DUMP=spirv, held against SPIRV-Tools. */
#include "../../src/shader/spirv/spirv.h"
#include "compile.h"
#include "modules.h"

#include <spirv-tools/libspirv.h>
#include <stdlib.h>

static const struct {
    VkShaderStageFlagBits stage;
    const char *source;
} SHADERS[] = {
    {VK_SHADER_STAGE_FRAGMENT_BIT, R"(// options: -gVS
        #extension GL_EXT_debug_printf : enable
        layout(binding = 0) uniform sampler2DShadow shadows;
        layout(location = 0) in vec3 place;
        layout(location = 0) out vec4 color;
        float twice(float x) { float color = x; return 2 * color; }
        void main() {
            debugPrintfEXT("\"%f\" \\", place.x);
            color = vec4(textureGradOffset(shadows, place, place.xy, place.yz, ivec2(-3, 2)), 0.1, -1e-30,
                         twice(sqrt(place.y)));
        })"},
    {VK_SHADER_STAGE_COMPUTE_BIT, R"(
        layout(local_size_x_id = 1) in;
        layout(constant_id = 0) const int count = 3;
        layout(binding = 0) buffer Data { double wide; float16_t narrow; int64_t big; int16_t small; mat3 turn; };
        shared float sums[count * 2 + 1];
        void main() {
            for (int index = 0; index < count; index++)
                sums[index] = subgroupAdd(turn[index].x);
            wide = wide * 0.1lf + 1e300lf;
            narrow = narrow * -0.333hf + 6e-8hf;
            switch (int(small)) { case -1: small = -2s; case 7: big = -5000000000l; break; default: big++; }
        })"},
    {VK_SHADER_STAGE_COMPUTE_BIT, R"(OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpName %a "3 a"
        OpName %b "3_a"
        %float = OpTypeFloat 32
        %long = OpTypeInt 64 1
        %a = OpConstant %float 0x1p+128
        %b = OpConstant %float -0x1.8p+128
        %c = OpConstant %float -0.0
        %d = OpConstant %float 16777215
        %e = OpConstant %long 1
        OpSwitch %e %f -5000000000 %g 1 %h
        OpStore %i %a Volatile|Aligned|MakePointerAvailable 16 %e)"},
};

static char *disassemble(const uint32_t *words, size_t count)
{
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    spirv_print(words, count, stream);
    assert_int_equal(fclose(stream), 0);
    return text;
}

/* Ids are numbered as they first appear, whatever their names. */
static spv_binary assemble(spv_context context, const char *text)
{
    spv_binary binary = NULL;
    spv_diagnostic diagnostic = NULL;
    if (spvTextToBinary(context, text, strlen(text), &binary, &diagnostic) != SPV_SUCCESS)
        fail_msg("%s in\n%s", diagnostic->error, text);
    return binary;
}

UNIT_TEST(the_assembler_turns_it_back_into_the_module)
{
    spv_context context = spvContextCreate(SPV_ENV_VULKAN_1_3);
    for (size_t index = 0; index < COUNT_OF(SHADERS); index++) {
        size_t size;
        uint32_t *words =
            compile_shader(SHADERS[index].stage, SHADERS[index].source, VK_API_VERSION_1_3, &size);
        spv_text theirs;
        assert_int_equal(spvBinaryToText(context, words, size / 4, 0, &theirs, NULL), SPV_SUCCESS);
        char *ours = disassemble(words, size / 4);
        spv_binary expected = assemble(context, theirs->str), actual = assemble(context, ours);
        assert_int_equal(actual->wordCount, size / 4);
        assert_memory_equal(actual->code, expected->code, size);
        assert_true(index == 2 || !strstr(ours, "!0x"));
        spvBinaryDestroy(expected);
        spvBinaryDestroy(actual);
        spvTextDestroy(theirs);
        free(ours);
        free(words);
    }
    spvContextDestroy(context);
}

UNIT_TEST(it_uses_names)
{
    size_t size;
    uint32_t *words = compile_shader(SHADERS[0].stage, SHADERS[0].source, VK_API_VERSION_1_3, &size);
    char *text = disassemble(words, size / 4);
    static const char *const parts[] = {
        "OpEntryPoint Fragment %main \"main\"",
        "OpDecorate %shadows DescriptorSet 0",
        "%float_0_1 = OpConstant %float 0.1\n",
        "%int_n3 = OpConstant %int -3\n",
        "OpVariable %ptr_Output_v4float Output",
        " Grad|ConstOffset %",
        " Sqrt %",
        " DebugPrintf %",
    };
    for (size_t index = 0; index < COUNT_OF(parts); index++)
        if (!strstr(text, parts[index]))
            fail_msg("no %s in\n%s", parts[index], text);
    free(text);
    free(words);
}

UNIT_TEST(a_damaged_module_is_printed_to_its_end)
{
    size_t size;
    uint64_t seed = 1;
    uint32_t *sound = compile_shader(SHADERS[1].stage, SHADERS[1].source, VK_API_VERSION_1_3, &size);
    for (int round = 0; round < 500; round++) {
        uint32_t *words = memcpy(test_malloc(size), sound, size);
        size_t count = size / 4;
        for (int change = 0; change < 20; change++)
            count = damage_module(words, count, size / 4, &seed);
        char *text = disassemble(words, count - round % 2);
        assert_true(text_ends_with(text, "; end of SPIR-V\n"));
        free(text);
        test_free(words);
    }
    free(sound);
}
