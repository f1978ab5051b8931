/* Indices are signed at every width, and reach all of the memory behind a device address. */
#include "harness.h"

static const VkDeviceSize GIB = (VkDeviceSize)1 << 30;

TEST_IN_EVERY_MODE(an_index_reaches_past_2_gib)
{
    static const char *const places[] = {
        "Words(address).at[first + id]",        "Words(address).at[first + id * id / max(id, 1)]",
        "Rows(address).at[first / 1024][id]",   "Bytes(address + 2ul * first).at[2 * first + 4 * id]",
        "(Word(address) + int(first + id)).at", "Words(address).at[FIRST + id]",
    };
    Buffer big = make_buffer(.size = 3 * GIB, .untouched = true), out = make_buffer(.size = 64);
    struct {
        VkDeviceAddress address;
        uint32_t first;
    } pushed = {buffer_address(big), (uint32_t)(5 * GIB / 2 / sizeof(uint32_t))};
    uint32_t *far = (uint32_t *)big.data + pushed.first;
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        for (uint32_t id = 0; id < 16; id++)
            far[id] = id + 1;
        run_compute(text(R"(
            #extension GL_EXT_buffer_reference2 : require
            #define FIRST %uu
            layout(local_size_x = 16) in;
            layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint at; };
            layout(buffer_reference) buffer Words { uint at[]; };
            layout(buffer_reference) buffer Rows { uint at[][1024]; };
            layout(buffer_reference) buffer Bytes { uint8_t at[]; };
            layout(binding = 0) buffer Out { uint seen[]; };
            layout(push_constant) uniform Pushed { uint64_t address; uint first; };
            void main() { uint id = gl_LocalInvocationIndex; seen[id] = %s++; })",
                         pushed.first, places[i]),
                    .bindings = {storage_buffer(out)}, .constants = &pushed, .constants_size = 12);
        for (uint32_t id = 0; id < 16; id++) {
            assert_words((uint32_t *)out.data + id, id + 1);
            assert_words(far + id, id + 2);
        }
    }
}

TEST_IN_EVERY_MODE(an_atomic_and_a_member_reach_past_2_gib)
{
    tolerate("Inlay-buffer-race");
    Buffer big = make_buffer(.size = 3 * GIB, .untouched = true);
    VkDeviceAddress address = buffer_address(big);
    run_compute(R"(
        #extension GL_EXT_buffer_reference : require
        layout(local_size_x = 16) in;
        layout(buffer_reference) buffer Far { uint index; layout(offset = 0x7ffffff0) uint at[]; };
        layout(push_constant) uniform Pushed { Far far; };
        void main() { atomicAdd(far.at[far.index + 8], 1); far.at[9] = 7; })",
                .constants = &address, .constants_size = sizeof address);
    assert_words((uint8_t *)big.data + 0x80000010, 16, 7);
}

/* An index of all ones is -1, even though its type is unsigned. In a buffer that is out of bounds. */
TEST(a_narrow_index_is_signed)
{
    static const uint32_t widths[] = {8, 16};
    enum { WORDS = 1 << 17, MIDDLE = WORDS / 2 };
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        Buffer data = make_buffer(.size = WORDS * sizeof(uint32_t));
        uint32_t *words = data.data;
        for (uint32_t word = 0; word < WORDS; word++)
            words[word] = word;
        words[0] = UINT32_MAX;
        VkDeviceAddress middle = buffer_address(data) + MIDDLE * sizeof(uint32_t);
        run_compute(text(R"(
            OpCapability Shader
            OpCapability Int%1$u
            OpCapability PhysicalStorageBufferAddresses
            OpMemoryModel PhysicalStorageBuffer64 GLSL450
            OpEntryPoint GLCompute %%main "main" %%data %%pushed
            OpExecutionMode %%main LocalSize 1 1 1
            OpDecorate %%array ArrayStride 4
            OpDecorate %%far ArrayStride 4
            OpDecorate %%Data Block
            OpMemberDecorate %%Data 0 Offset 0
            OpDecorate %%Pushed Block
            OpMemberDecorate %%Pushed 0 Offset 0
            OpDecorate %%data DescriptorSet 0
            OpDecorate %%data Binding 0
            %%void = OpTypeVoid
            %%function = OpTypeFunction %%void
            %%uint = OpTypeInt 32 0
            %%narrow = OpTypeInt %1$u 0
            %%0 = OpConstant %%uint 0
            %%1 = OpConstant %%uint 1
            %%array = OpTypeRuntimeArray %%uint
            %%Data = OpTypeStruct %%array
            %%to_data = OpTypePointer StorageBuffer %%Data
            %%to_word = OpTypePointer StorageBuffer %%uint
            %%far = OpTypePointer PhysicalStorageBuffer %%uint
            %%Pushed = OpTypeStruct %%far
            %%to_pushed = OpTypePointer PushConstant %%Pushed
            %%to_far = OpTypePointer PushConstant %%far
            %%data = OpVariable %%to_data StorageBuffer
            %%pushed = OpVariable %%to_pushed PushConstant
            %%main = OpFunction %%void None %%function
            %%start = OpLabel
            %%first = OpAccessChain %%to_word %%data %%0 %%0
            %%second = OpAccessChain %%to_word %%data %%0 %%1
            %%ones = OpLoad %%uint %%first
            %%index = OpUConvert %%narrow %%ones
            %%outside = OpAccessChain %%to_word %%data %%0 %%index
            %%zero = OpLoad %%uint %%outside
            OpStore %%first %%zero
            %%field = OpAccessChain %%to_far %%pushed %%0
            %%middle = OpLoad %%far %%field
            %%before = OpPtrAccessChain %%far %%middle %%index
            %%found = OpLoad %%uint %%before Aligned 4
            OpStore %%second %%found
            OpReturn
            OpFunctionEnd)",
                         widths[i]),
                    .bindings = {storage_buffer(data)}, .constants = &middle,
                    .constants_size = sizeof middle);
        assert_words(words, 0, MIDDLE - 1);
    }
}
