/* Check mode's validator takes what the driver accepts, and still finds faults in it. */
#include "../../src/check/validator.h"
#include "compile.h"
#include "helper.h"
#include "test.h"

#include <stdio.h>
#include <stdlib.h>

/* `problem` is part of the complaint, or NULL if there must be none. */
static void expect(const char *problem, VkShaderStageFlagBits stage, const char *source)
{
    size_t size;
    uint32_t *words = compile_shader(stage, source, VK_API_VERSION_1_4, &size);
    static Service service;
    ServiceUser validator;
    Reply reply;
    assert_true(service_open(&validator, &service, NULL, VALIDATOR));
    if (service_call(&validator, words, size, &reply) != VK_SUCCESS)
        fail_msg("%s", reply.reason);
    const char *complaint = reply.parts[0].bytes;
    if (problem ? !complaint || !strstr(complaint, problem) : complaint != NULL)
        fail_msg("%s\nin %s", complaint ? complaint : "no complaint", source);
    reply_free(&reply);
    service_close(&validator);
    free(words);
}

typedef struct {
    const char *capabilities, *modes, *decorations, *declarations, *body;
    const char *interface;
} Parts;

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

static void expect_of_parts(const char *problem, Parts parts)
{
    char source[4096];
    (void)snprintf(source, sizeof source, R"(OpCapability Shader
        %s
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %%main "main" %s
        OpExecutionMode %%main LocalSize 3 2 1
        %s
        %s
        %%void = OpTypeVoid
        %%function = OpTypeFunction %%void
        %%uint = OpTypeInt 32 0
        %%float = OpTypeFloat 32
        %%zero = OpConstant %%uint 0
        %%half = OpConstant %%float 0.5
        %s
        %%main = OpFunction %%void None %%function
        %%start = OpLabel
        %s
        OpReturn
        OpFunctionEnd)",
                   or_empty(parts.capabilities), or_empty(parts.interface), or_empty(parts.modes),
                   or_empty(parts.decorations), or_empty(parts.declarations), or_empty(parts.body));
    expect(problem, VK_SHADER_STAGE_COMPUTE_BIT, source);
}

UNIT_TEST(untyped_pointers)
{
    Parts parts = {
        .capabilities = R"(OpCapability UntypedPointersKHR OpExtension "SPV_KHR_untyped_pointers")",
        .interface = "%data",
        .decorations = R"(OpDecorate %Data Block OpMemberDecorate %Data 0 Offset 0
                          OpDecorate %data DescriptorSet 0 OpDecorate %data Binding 0)",
        .declarations = R"(%Data = OpTypeStruct %uint
                           %pointer = OpTypeUntypedPointerKHR StorageBuffer
                           %data = OpUntypedVariableKHR %pointer StorageBuffer %Data)",
        .body = "%word = OpUntypedAccessChainKHR %pointer %Data %data %zero OpStore %word %half",
    };
    expect_of_parts(NULL, parts);
    parts.body = "%word = OpUntypedAccessChainKHR %pointer %Data %data %zero %zero";
    expect_of_parts("non-composite", parts);
}

UNIT_TEST(replicated_composites)
{
    Parts parts = {
        .capabilities = R"(OpCapability ReplicatedCompositesEXT OpExtension "SPV_EXT_replicated_composites")",
        .declarations =
            "%vector = OpTypeVector %float 3 %halves = OpConstantCompositeReplicateEXT %vector %half",
        .body = "%made = OpCompositeConstructReplicateEXT %vector %half",
    };
    expect_of_parts(NULL, parts);
    parts.body = "%made = OpCompositeConstructReplicateEXT %vector %zero";
    expect_of_parts("OpCompositeConstructReplicateEXT", parts);
}

UNIT_TEST(float_controls_2)
{
    Parts parts = {
        .capabilities = R"(OpCapability FloatControls2 OpExtension "SPV_KHR_float_controls2")",
        .modes = "OpExecutionModeId %main FPFastMathDefault %float %zero",
        .decorations = "OpDecorate %sum FPFastMathMode AllowContract|AllowReassoc|AllowTransform",
        .body = "%sum = OpFAdd %float %half %half",
    };
    expect_of_parts(NULL, parts);
    parts.decorations = "OpDecorate %sum FPFastMathMode AllowTransform";
    expect_of_parts("AllowReassoc", parts);
}

UNIT_TEST(derivatives_in_compute_shaders)
{
    expect(NULL, VK_SHADER_STAGE_COMPUTE_BIT, R"(
        #extension GL_KHR_compute_shader_derivatives : require
        layout(local_size_x = 2, local_size_y = 2, derivative_group_quadsKHR) in;
        shared float slope;
        void main() { slope = dFdx(float(gl_LocalInvocationIndex)); })");
    expect_of_parts("multiple of 2", (Parts){
                                         .capabilities = R"(OpCapability ComputeDerivativeGroupQuadsKHR
                           OpExtension "SPV_KHR_compute_shader_derivatives")",
                                         .modes = "OpExecutionMode %main DerivativeGroupQuadsKHR",
                                         .body = "%slope = OpDPdx %float %half",
                                     });
}

UNIT_TEST(bit_operations_of_any_width)
{
    Parts parts = {
        .capabilities = "OpCapability Int64",
        .declarations = "%ulong = OpTypeInt 64 0 %wide = OpConstant %ulong 5",
        .body = "%count = OpBitCount %uint %wide %reversed = OpBitReverse %ulong %wide",
    };
    expect_of_parts(NULL, parts);
    parts.body = "%reversed = OpBitReverse %uint %wide";
    expect_of_parts("OpBitReverse", parts);
}

UNIT_TEST(texture_offsets_that_are_not_constant)
{
    Parts parts = {
        .capabilities = "OpCapability ImageGatherExtended",
        .interface = "%image",
        .decorations = "OpDecorate %image DescriptorSet 0 OpDecorate %image Binding 0",
        .declarations = R"(%uvec2 = OpTypeVector %uint 2
                           %vec4 = OpTypeVector %float 4
                           %any = OpUndef %uvec2
                           %Image = OpTypeImage %float 2D 0 0 0 1 Unknown
                           %to_image = OpTypePointer UniformConstant %Image
                           %image = OpVariable %to_image UniformConstant)",
        .body = "%loaded = OpLoad %Image %image %texel = OpImageFetch %vec4 %loaded %any Offset %any",
    };
    expect_of_parts(NULL, parts);
    parts.body = "%loaded = OpLoad %Image %image %texel = OpImageFetch %vec4 %loaded %any Offset %zero";
    expect_of_parts("Offset to have 2 components", parts);
}

UNIT_TEST(quad_control_rotation_and_reconvergence)
{
    expect(NULL, VK_SHADER_STAGE_FRAGMENT_BIT, R"(
        #extension GL_EXT_maximal_reconvergence : require
        #extension GL_EXT_shader_quad_control : require
        #extension GL_KHR_shader_subgroup_rotate : require
        layout(full_quads) in;
        layout(location = 0) out float color;
        void main() [[maximally_reconverges]]
        {
            color = subgroupQuadAny(gl_FragCoord.x > 1) ? subgroupRotate(gl_FragCoord.y, 1) : 0;
        })");
    expect_of_parts("Fragment",
                    (Parts){
                        .capabilities = R"(OpCapability QuadControlKHR OpExtension "SPV_KHR_quad_control")",
                        .modes = "OpExecutionMode %main RequireFullQuadsKHR",
                    });
}

UNIT_TEST(descriptor_heaps_from_glsl)
{
    expect(NULL, VK_SHADER_STAGE_COMPUTE_BIT, R"(
        #extension GL_EXT_descriptor_heap : require
        layout(descriptor_heap) uniform texture2D images[];
        layout(descriptor_heap) uniform sampler samplers[];
        layout(descriptor_heap) buffer Out { vec4 color; } buffers[];
        void main() { buffers[1].color = textureLod(sampler2D(images[2], samplers[3]), vec2(0), 0); })");
}

static void expect_of_heap_stride(const char *problem, const char *element, uint32_t stride)
{
    char declarations[512];
    (void)snprintf(declarations, sizeof declarations, R"(
        %%stride = OpConstant %%uint %u
        %%Element = %s
        %%Array = OpTypeRuntimeArray %%Element
        %%pointer = OpTypeUntypedPointerKHR UniformConstant
        %%heap = OpUntypedVariableKHR %%pointer UniformConstant)",
                   stride, element);
    expect_of_parts(
        problem,
        (Parts){
            .capabilities = R"(OpCapability UntypedPointersKHR OpCapability DescriptorHeapEXT
                           OpExtension "SPV_KHR_untyped_pointers" OpExtension "SPV_EXT_descriptor_heap")",
            .interface = "%heap",
            .decorations =
                "OpDecorate %heap BuiltIn ResourceHeapEXT OpDecorateId %Array ArrayStrideIdEXT %stride",
            .declarations = declarations,
            .body = "%slot = OpUntypedAccessChainKHR %pointer %Array %heap %zero",
        });
}

UNIT_TEST(heaps_are_held_to_the_sizes_of_this_driver)
{
#ifndef HAS_DESCRIPTOR_LAYOUTS
    skip();
#endif
    const char *buffer = "OpTypeBufferEXT StorageBuffer", *image = "OpTypeImage %float 2D 0 0 0 1 Unknown";
    expect_of_heap_stride(NULL, buffer, 16);
    expect_of_heap_stride("stride", buffer, 24);
    expect_of_heap_stride(NULL, image, 32);
    expect_of_heap_stride("stride", image, 16);
}
