/* Modules that no GLSL gives: joins that are not merge blocks, values that outlive their case, and several
 * entry points. */
#include "harness.h"

enum { INVOCATIONS = 16 };

static const char declarations[] = R"(
    OpDecorate %array ArrayStride 4
    OpDecorate %Data Block
    OpMemberDecorate %Data 0 Offset 0
    OpDecorate %data DescriptorSet 0
    OpDecorate %data Binding 0
    OpDecorate %index BuiltIn LocalInvocationIndex
    %void = OpTypeVoid
    %function = OpTypeFunction %void
    %bool = OpTypeBool
    %uint = OpTypeInt 32 0
    %0 = OpConstant %uint 0
    %1 = OpConstant %uint 1
    %3 = OpConstant %uint 3
    %8 = OpConstant %uint 8
    %100 = OpConstant %uint 100
    %array = OpTypeRuntimeArray %uint
    %Data = OpTypeStruct %array
    %to_data = OpTypePointer StorageBuffer %Data
    %to_word = OpTypePointer StorageBuffer %uint
    %to_index = OpTypePointer Input %uint
    %200 = OpConstant %uint 200
    %Row = OpTypeArray %uint %200
    %Rows = OpTypeArray %Row %3
    %to_rows = OpTypePointer Private %Rows
    %rows = OpVariable %to_rows Private
    %data = OpVariable %to_data StorageBuffer
    %index = OpVariable %to_index Input)";

/* `body` goes on from the block %start, and computes %result from %id. */
static const uint32_t *run_body(const char *body)
{
    Buffer out = make_buffer(.size = INVOCATIONS * sizeof(uint32_t));
    run_compute(text(R"(
        OpCapability Shader
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %%main "main" %%data %%index %%rows
        OpExecutionMode %%main LocalSize 16 1 1
        %s
        %%main = OpFunction %%void None %%function
        %%start = OpLabel
        %%id = OpLoad %%uint %%index
        %%word = OpAccessChain %%to_word %%data %%0 %%id
        %s
        OpStore %%word %%result
        OpReturn
        OpFunctionEnd)",
                     declarations, body),
                .bindings = {storage_buffer(out)});
    return out.data;
}

TEST_IN_EVERY_MODE(branches_join_before_their_merge_block)
{
    const uint32_t *words = run_body(R"(
        %low = OpULessThan %bool %id %8
        OpSelectionMerge %merge None
        OpBranchConditional %low %left %right
        %left = OpLabel
        OpBranch %join
        %right = OpLabel
        OpBranch %join
        %join = OpLabel
        %side = OpPhi %uint %1 %left %100 %right
        %result = OpIAdd %uint %side %id
        OpBranch %merge
        %merge = OpLabel)");
    for (uint32_t id = 0; id < INVOCATIONS; id++)
        assert_int_equal(words[id], id + (id < 8 ? 1 : 100));
}

/* The default is in the middle of the chain. The last case dominates the merge block, so no phi is needed. */
TEST_IN_EVERY_MODE(a_value_of_a_case_that_is_fallen_into_outlives_the_switch)
{
    const uint32_t *words = run_body(R"(
        %selector = OpBitwiseAnd %uint %id %3
        OpSelectionMerge %merge None
        OpSwitch %selector %default 1 %first 2 %last
        %first = OpLabel
        %raised = OpIAdd %uint %id %100
        OpBranch %default
        %default = OpLabel
        %entered = OpPhi %uint %id %start %raised %first
        %tripled = OpIMul %uint %entered %3
        OpBranch %last
        %last = OpLabel
        %late = OpPhi %uint %id %start %tripled %default
        %result = OpIAdd %uint %late %1
        OpBranch %merge
        %merge = OpLabel)");
    for (uint32_t id = 0; id < INVOCATIONS; id++)
        assert_int_equal(words[id], id % 4 == 2 ? id + 1 : (id % 4 == 1 ? id + 100 : id) * 3 + 1);
}

/* Each round inserts into a row that was loaded before the loop, and must find it as it was. */
TEST_IN_EVERY_MODE(an_insertion_leaves_its_large_operand_alone)
{
    tolerate("Inlay-uninitialised-local");
    const uint32_t *words = run_body(R"(
        %whole = OpLoad %Rows %rows
        OpBranch %loop
        %loop = OpLabel
        %round = OpPhi %uint %0 %start %next %loop
        %row = OpCompositeExtract %Row %whole 1
        %changed = OpCompositeInsert %Row %id %row 7
        %old = OpCompositeExtract %uint %changed 8
        %raised = OpIAdd %uint %old %100
        %twice = OpCompositeInsert %Row %raised %changed 8
        %thrice = OpCompositeInsert %Row %3 %twice 7
        %first = OpCompositeExtract %uint %twice 7
        %second = OpCompositeExtract %uint %thrice 8
        %result = OpIAdd %uint %first %second
        %next = OpIAdd %uint %round %1
        %more = OpULessThan %bool %next %3
        OpLoopMerge %merge %loop None
        OpBranchConditional %more %loop %merge
        %merge = OpLabel)");
    for (uint32_t id = 0; id < INVOCATIONS; id++)
        assert_int_equal(words[id], id + 100);
}

/* Only blocks of shared memory are laid out by their decorations. */
TEST_IN_EVERY_MODE(a_shared_pointer_steps_by_elements_whatever_its_stride_says)
{
    /* Such strides have since been outlawed, but older compilers wrote them. */
    tolerate("VUID-StandaloneSpirv-None-10684");
    tolerate("Inlay-invalid-module");
    static const uint32_t strides[][2] = {{4, 8}, {8, 4}, {8, 8}}; /* of the array, and of the pointer */
    for (size_t i = 0; i < COUNT_OF(strides); i++) {
        Buffer out = make_buffer(.size = 8);
        run_compute(text(R"(
            OpCapability Shader
            OpCapability VariablePointers
            OpMemoryModel Logical GLSL450
            OpEntryPoint GLCompute %%main "main" %%data %%shared
            OpExecutionMode %%main LocalSize 1 1 1
            OpDecorate %%Row ArrayStride %u
            OpDecorate %%to_element ArrayStride %u
            %s
            %%to_row = OpTypePointer Workgroup %%Row
            %%to_element = OpTypePointer Workgroup %%uint
            %%shared = OpVariable %%to_row Workgroup
            %%main = OpFunction %%void None %%function
            %%start = OpLabel
            %%first = OpAccessChain %%to_element %%shared %%0
            %%fourth = OpAccessChain %%to_element %%shared %%3
            OpStore %%fourth %%100
            %%stepped = OpPtrAccessChain %%to_element %%first %%3
            %%found = OpAccessChain %%to_word %%data %%0 %%0
            OpCopyMemory %%found %%stepped
            %%distance = OpPtrDiff %%uint %%fourth %%first
            %%measured = OpAccessChain %%to_word %%data %%0 %%1
            OpStore %%measured %%distance
            OpReturn
            OpFunctionEnd)",
                         strides[i][0], strides[i][1], declarations),
                    .bindings = {storage_buffer(out)});
        assert_words(out.data, 100, 3);
    }
}

/* Each other entry point has all the shared memory that there is, and a private array that is too large. */
TEST_IN_EVERY_MODE(other_entry_points_count_against_no_limit)
{
    enum { KERNELS = 20 };
    const char *entries = "", *modes = "", *variables = "", *functions = "";
    for (uint32_t k = 0; k < KERNELS; k++) {
        const char *type = k ? "huge" : "row";
        entries =
            text("%s OpEntryPoint GLCompute %%f%u \"main%.0u\" %%data %%s%u %%p%u\n", entries, k, k, k, k);
        modes = text("%s OpExecutionMode %%f%u LocalSize 1 1 1\n", modes, k);
        variables = text("%s %%s%u = OpVariable %%to_shared Workgroup\n %%p%u = OpVariable %%to_%s Private\n",
                         variables, k, k, type);
        functions = text(R"(%1$s
            %%f%2$u = OpFunction %%void None %%function
            %%start%2$u = OpLabel
            %%shared%2$u = OpAccessChain %%to_shared_word %%s%2$u %%8
            %%private%2$u = OpAccessChain %%to_private_word %%p%2$u %%3
            OpStore %%private%2$u %%100
            OpCopyMemory %%shared%2$u %%private%2$u
            %%out%2$u = OpAccessChain %%to_word %%data %%0 %%0
            OpCopyMemory %%out%2$u %%shared%2$u
            OpReturn
            OpFunctionEnd)",
                         functions, k);
    }
    Buffer out = make_buffer(.size = 4);
    tolerate("VUID-RuntimeSpirv-Workgroup-06530"); /* the layer adds up all of a module's shared memory */
    run_compute(text(R"(
        OpCapability Shader
        OpMemoryModel Logical GLSL450
        %s %s %s
        %%length = OpConstant %%uint 16384
        %%huge_length = OpConstant %%uint 100000000
        %%row = OpTypeArray %%uint %%length
        %%huge = OpTypeArray %%uint %%huge_length
        %%to_shared = OpTypePointer Workgroup %%row
        %%to_row = OpTypePointer Private %%row
        %%to_huge = OpTypePointer Private %%huge
        %%to_shared_word = OpTypePointer Workgroup %%uint
        %%to_private_word = OpTypePointer Private %%uint
        %s %s)",
                     entries, modes, declarations, variables, functions),
                .bindings = {storage_buffer(out)});
    assert_words(out.data, 100);
}
