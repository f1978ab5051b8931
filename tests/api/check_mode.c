/* INLAY_CHECK: bounds, sets, workgroups and reports. Each kind of fault stands beside a twin that must give
 * no report. */
#include "checked.h"
#include "compile.h"
#include "family.h"

/* For shaders that read what nothing wrote, which check_values.c is about. */
static int set_up_without_contents(void **state)
{
    int failed = set_up(state);
    setenv("INLAY_CHECK_KINDS", "-uninitialised-*", true);
    reopen_listening();
    return failed;
}

#define CHECKED_BUT_FOR_CONTENTS(name) TEST_WITH_FIXTURE(name, set_up_without_contents, tear_down)

CHECKED(only_check_mode_loads_the_validator)
{
    for (int is_on = 0; is_on < 2; is_on++) {
        setenv("INLAY_CHECK", is_on ? "1" : "0", true);
        reopen_listening();
        run_group(1, "void main() { words[0] = 1; }");
        assert_int_equal(family_has_loaded("libinlay_validator"), is_on);
    }
}

/* ---- Bounds ---- */

CHECKED(a_buffer_overrun_is_reported_once_for_its_site)
{
    const char *source = "layout(local_size_x = 4) in;" WORDS_AT_0
                         "void main() { words[gl_GlobalInvocationID.x] = gl_GlobalInvocationID.x + 1; }";
    Buffer data = make_buffer(.size = 32), small = make_buffer(.size = 28);
    run_compute(source, .bindings = {storage_buffer(data)}, .groups = {2});
    assert_words(data.data, 1, 2, 3, 4, 5, 6, 7, 8);
    assert_silent();
    run_compute(source, .bindings = {storage_buffer(small)}, .groups = {2});
    assert_report(
        "out-of-bounds: write of 4 bytes at offset 28, in a buffer range of 28 bytes; "
        "\"Data.words\" at set 0, binding 0; SPIR-V word *; invocation (3, 0, 0) of workgroup (1, 0, 0); "
        "compute shader \"*\", entry point \"main\"");
    run_compute(source, .bindings = {storage_buffer(small), storage_buffer(data)}, .groups = {100});
    assert_silent();
}

CHECKED(atomics_are_held_to_their_buffer)
{
    assert_words(run_group(64, "void main() { atomicAdd(words[ID / 64], 1); }"), 64);
    assert_silent();
    run_group(64, "void main() { atomicAdd(words[ID + 1], 1); }");
    assert_report("out-of-bounds: atomic update of 4 bytes at offset 256,");
}

CHECKED_BUT_FOR_CONTENTS(an_index_is_held_to_its_array)
{
    static const struct {
        const char *declaration, *array;
    } cases[] = {
        {"uint own[4];", "own"},
        {"shared uint rows[2][4];", "rows[0]"},
        {"layout(binding = 0) buffer Pair { uint first[4], second[4]; };", "first"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *format = "%s void main() { words[63] = %s[words[62] + %d]; }";
        run_group(1, text(format, cases[i].declaration, cases[i].array, 3));
        assert_silent();
        run_group(1, text(format, cases[i].declaration, cases[i].array, 4));
        assert_report("out-of-bounds: read at index 4 of 4 elements");
    }
}

CHECKED(a_negative_index_is_reported_though_its_offset_is_inside)
{
    const char *format =
        "layout(binding = 0) buffer List { uint count, items[]; }; void main() { items[count - %d] = 1; }";
    run_group(1, text(format, 0));
    assert_silent();
    run_group(1, text(format, 1));
    assert_report("out-of-bounds: write at index -1 of a runtime array; \"List.items\"");
}

CHECKED(shared_variables_have_bounds)
{
    run_group(4, "shared uint tile[4]; void main() { tile[ID] = 1; }");
    assert_silent();
    run_group(5, "shared uint tile[4]; void main() { tile[ID] = 1; }");
    assert_report("out-of-bounds: write of 4 bytes at offset 16, in a shared variable of 16 bytes; \"tile\"");
}

CHECKED_BUT_FOR_CONTENTS(texels_are_held_to_their_image)
{
    Image image = make_image(VK_FORMAT_R32_UINT, .width = 4, .height = 2, .levels = 2);
    VkImageView top = make_view(image, .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
    Set set = make_set(storage_image(top), sampled(image.view, NULL), uniform_texels(texels_of(1)));
    const char *format = "layout(binding = 0, r32ui) uniform uimage2D target;"
                         "layout(binding = 1) uniform utexture2D levels;"
                         "layout(binding = 2) uniform utextureBuffer row; void main() { %s; }";
    observe(set,
            text(format, "imageStore(target, ivec2(3, 1), uvec4(1)); imageAtomicAdd(target, ivec2(3, 1), 1);"
                         "put(texelFetch(levels, ivec2(1, 0), 1).x + texelFetch(row, 0).x)"));
    assert_silent();
    observe(set, text(format, "imageStore(target, ivec2(3, 2), uvec4(1))"));
    assert_report(
        "out-of-bounds: write of texel (3, 2), in an image of 4 x 2 texels; \"target\" at set 0, binding 0");
    observe(set, text(format, "imageAtomicAdd(target, ivec2(-1, 0), 1)"));
    assert_report("out-of-bounds: atomic update of texel (-1, 0)");
    observe(set, text(format, "put(texelFetch(levels, ivec2(2, 0), 1).x)"));
    assert_report("out-of-bounds: read of texel (2, 0), in an image of 2 x 1 texels");
    observe(set, text(format, "put(texelFetch(levels, ivec2(0), 2).x)"));
    assert_report("out-of-bounds: read of level 2, in an image of 2 levels");
    observe(set, text(format, "put(texelFetch(row, 1).x)"));
    assert_report("out-of-bounds: read of texel (1), in a buffer view of 1 texels");
}

static uint32_t read_address(VkDeviceAddress address, int variant)
{
    Buffer out = buffer_of(99);
    run_compute(text("#extension GL_EXT_buffer_reference : require\n" WORDS_AT_0
                     "layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint value; };"
                     "layout(push_constant) uniform Push { Word pointer; };"
                     "void main() { uint site = %d; words[0] = pointer.value; }",
                     variant),
                .bindings = {storage_buffer(out)}, .constants = &address, .constants_size = sizeof address);
    return *(uint32_t *)out.data;
}

CHECKED(device_addresses_are_held_to_live_buffers)
{
    Buffer buffer = buffer_of(7);
    VkDeviceAddress address = buffer_address(buffer);
    assert_int_equal(read_address(address, 0), 7);
    assert_silent();
    assert_int_equal(read_address(address + 4, 0), 0);
    assert_report(
        "out-of-bounds: read of 4 bytes at device address 0x*, which is offset 4 of a buffer of 4 bytes");
    assert_int_equal(read_address(16, 1), 0);
    assert_report("out-of-bounds: read of 4 bytes at device address 0x10, which no live buffer has");
    gpu_destroy(buffer.handle);
    assert_int_equal(read_address(address, 2), 0);
    assert_report("out-of-bounds: read of 4 bytes at device address");
}

/* ---- Descriptors ---- */

#define BUFFERS "layout(binding = 0) buffer Slot { uint word; } slots[];"

static const uint32_t *read_slot(Set set, int index)
{
    return observe(set, text(BUFFERS "void main() { put(slots[observed_count + %d].word); }", index));
}

CHECKED(a_descriptor_index_is_held_to_the_allocated_count)
{
    Set set = allocate_exactly(declare({0, STORAGE, 8, PARTIAL | VARIABLE}), 2);
    write_buffers(set, 0, 0, STORAGE, 2, 10);
    assert_words(read_slot(set, 1), 11);
    assert_silent();
    read_slot(set, 2);
    assert_report("out-of-bounds: use of a storage buffer at index 2 of 2 descriptors");
}

CHECKED(unwritten_descriptors_are_reported_through_copies_and_templates)
{
    Set set = allocate_exactly(declare({0, STORAGE, 4, PARTIAL}), 0);
    VkDescriptorBufferInfo info = storage_buffer(buffer_of(5)).buffer;
    vkUpdateDescriptorSetWithTemplate(gpu.device, set.handle, make_template(set.layout, {0, 0, 1, STORAGE}),
                                      &info);
    copy_descriptors(AT(set, 0, 2), AT(set, 0, 0), 2);
    assert_words(read_slot(set, 0), 5);
    assert_words(read_slot(set, 2), 5);
    assert_silent();
    read_slot(set, 3);
    assert_report("unwritten-descriptor: use of a storage buffer that was never written; "
                  "\"slots.word\" at set 0, binding 0, element 3");
}

CHECKED(a_reset_pool_forgets_what_its_sets_held)
{
    VkDescriptorSetLayout layout = make_set_layout(declare({0, STORAGE, 1, PARTIAL}));
    VkDescriptorPool pool = make_pool(.max_sets = 1, .sizes = {{STORAGE, 1}});
    Set set = allocate_from(pool, layout, 0);
    write_buffers(set, 0, 0, STORAGE, 1, 1);
    read_slot(set, 0);
    assert_silent();
    VK(vkResetDescriptorPool(gpu.device, pool, 0));
    read_slot(allocate_from(pool, layout, 0), 0);
    assert_report("unwritten-descriptor");
}

CHECKED(a_destroyed_buffer_is_named_and_not_read)
{
    Set set = allocate_exactly(declare({0, STORAGE, 1, PARTIAL}), 0);
    Buffer buffer = buffer_of(3);
    give_name(VK_OBJECT_TYPE_BUFFER, buffer.handle, "particles");
    write_binding(set.handle, 0, 0, storage_buffer(buffer));
    assert_words(read_slot(set, 0), 3);
    assert_silent();
    gpu_destroy(buffer.handle);
    buffer_of(4); /* which may well get the same handle */
    assert_words(read_slot(set, 0), 0);
    assert_report("destroyed-resource: use of a storage buffer whose VkBuffer \"particles\" was destroyed");
}

CHECKED_BUT_FOR_CONTENTS(freed_memory_is_reached_by_neither_descriptor_nor_address)
{
    Buffer buffer = {.size = 1 << 20}; /* large enough to be unmapped */
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = buffer.size,
                               .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                        VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle);
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &needs);
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkDeviceMemory memory;
    VK(vkAllocateMemory(gpu.device,
                        &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, needs.size},
                        NULL, &memory));
    VK(vkBindBufferMemory(gpu.device, buffer.handle, memory, 0));
    give_name(VK_OBJECT_TYPE_DEVICE_MEMORY, memory, "heap");
    VkDeviceAddress address = buffer_address(buffer);
    Set set = allocate_exactly(declare({0, STORAGE, 1, PARTIAL}), 0);
    write_binding(set.handle, 0, 0, storage_buffer(buffer));
    read_slot(set, 0);
    read_address(address, 0);
    assert_silent();

    vkFreeMemory(gpu.device, memory, NULL);
    read_slot(set, 0);
    assert_report("destroyed-resource: use of a storage buffer whose VkDeviceMemory \"heap\" was freed");
    read_address(address, 0);
    assert_report(
        "destroyed-resource: read of 4 bytes at device address *, whose VkDeviceMemory \"heap\" was freed");
}

CHECKED(an_image_its_view_and_its_sampler_must_all_be_alive)
{
    const char *format =
        "layout(binding = 0) uniform utexture2D image; layout(binding = 1) uniform sampler how;"
        "void main() { put(textureLod(usampler2D(image, how), vec2(0), 0).x); put(%d); }";
    for (int victim = 0; victim < 3; victim++) {
        Set set = allocate_exactly(
            declare({0, SAMPLED, 1, PARTIAL}, {1, VK_DESCRIPTOR_TYPE_SAMPLER, 1, PARTIAL}), 0);
        Image image =
            make_image(VK_FORMAT_R32_UINT, .width = 1, .height = 1, .data = &(uint32_t){6}, .size = 4);
        VkSampler sampler = make_sampler(.magFilter = VK_FILTER_NEAREST);
        write_binding(set.handle, 0, 0, sampled(image.view, NULL));
        write_binding(set.handle, 1, 0, sampled(NULL, sampler));
        assert_words(observe(set, text(format, victim)), 6);
        assert_silent();
        gpu_destroy((const void *[]){image.handle, image.view, sampler}[victim]);
        assert_words(observe(set, text(format, victim)), 0);
        assert_non_null(
            strstr(reports[0], (const char *[]){"VkImage ", "VkImageView ", "VkSampler "}[victim]));
        assert_report("destroyed-resource: use of a sample* was destroyed");
    }
}

CHECKED(immutable_samplers_need_no_write)
{
    VkSampler sampler = make_sampler(.magFilter = VK_FILTER_NEAREST);
    Set set = allocate_exactly(
        declare({0, SAMPLED, 1}, {1, VK_DESCRIPTOR_TYPE_SAMPLER, 1, .immutable_samplers = &sampler}), 0);
    write_binding(set.handle, 0, 0, sampled(image_of(8), NULL));
    assert_words(
        observe(set, "layout(binding = 0) uniform utexture2D image; layout(binding = 1) uniform sampler how;"
                     "void main() { put(textureLod(usampler2D(image, how), vec2(0), 0).x); }"),
        8);
    assert_silent();
}

CHECKED(a_mutable_descriptor_is_held_to_its_active_type)
{
    Set set = allocate_exactly(declare({0, MUTABLE, 2, PARTIAL, ANY_OF(STORAGE, UNIFORM, SAMPLED)}), 0);
    write_binding(set.handle, 0, 0, sampled(image_of(1), NULL));
    write_buffers(set, 0, 0, STORAGE, 1, 2);
    write_buffers(set, 0, 1, UNIFORM, 1, 3);
    assert_words(read_slot(set, 0), 2);
    assert_silent();
    read_slot(set, 1);
    assert_report("wrong-descriptor-type: use as a storage buffer of a descriptor that was last written as a "
                  "uniform buffer; * binding 0, element 1");
    observe(set, "layout(binding = 0) uniform utexture2D images[]; void main() { put(texelFetch(images[0], "
                 "ivec2(0), 0).x); }");
    assert_report("wrong-descriptor-type: use as a sampled image * as a storage buffer; \"images\"");
}

/* ---- Inline blocks ---- */

static const uint32_t *read_inline(Set set, int index)
{
    return observe(set, text("BLOCK(0, block, 8); void main() { put(block[%d]); }", index));
}

CHECKED(inline_bytes_must_be_written_and_inside_the_block)
{
    Set set = allocate_exactly(declare({0, INLINE, 24}), 0);
    write_words(set, 0, 4, 11);
    copy_descriptors(AT(set, 0, 16), AT(set, 0, 4), 8);
    assert_words(read_inline(set, 1), 11);
    assert_words(read_inline(set, 4), 11);
    assert_silent();
    read_inline(set, 0);
    assert_report(
        "unwritten-inline-bytes: read of 4 bytes at offset 0 of an inline block, whose byte 0 was never "
        "written; \"Bblock.block\" at set 0, binding 0;");
    read_inline(set, 5);
    assert_report("unwritten-inline-bytes: read of 4 bytes at offset 20");
    read_inline(set, 6);
    assert_report("out-of-bounds: read of 4 bytes at offset 24, in an inline block of 24 bytes");
}

/* ---- Workgroups ---- */

CHECKED(a_barrier_must_be_reached_by_all)
{
    run_group(
        40,
        "void main() { for (uint i = 0; i < words[0] + 3; i++) barrier(); if (words[1] == 0) barrier(); }");
    assert_silent();
    run_group(8, "void main() { if (ID < 5) barrier(); }");
    assert_report(
        "divergent-barrier: 5 of 8 invocations reach a barrier together, and invocation (5, 0, 0) does not");
    run_group(64, "void main() { if (ID < 32) return; barrier(); }");
    assert_report("divergent-barrier: 32 of 64 * invocation (0, 0, 0) does not");
    run_group(64, "void main() { for (uint i = 0; i <= ID / 48; i++) barrier(); }");
    assert_report("divergent-barrier: 16 of 64");
    run_group(32, "void main() { if (ID < 16) barrier(); else barrier(); }");
    assert_report("divergent-barrier: 16 of 32");
}

CHECKED_BUT_FOR_CONTENTS(shared_memory_needs_a_barrier_between_writer_and_reader)
{
    const char *format = "shared uint tile[64]; void main() { tile[ID] = ID; %s words[ID] = tile[63 - ID]; }";
    assert_words(run_group(64, text(format, "barrier();")), 63, 62, 61);
    assert_silent();
    run_group(64, text(format, "memoryBarrierShared();"));
    /* Each order of the two accesses shows at a site of its own. */
    assert_int_equal(report_count--, 2);
    assert_report("shared-memory-race: write of 4 bytes at offset 128, with no barrier since the read by "
                  "invocation (31, 0, 0) at SPIR-V word *; \"tile\"; *; invocation (32, 0, 0)");
}

CHECKED_BUT_FOR_CONTENTS(shared_memory_needs_a_barrier_before_it_is_reused)
{
    const char *format = "shared uint sum; void main() { words[ID] = sum; %s if (ID == 0) sum = 1; }";
    run_group(4, text(format, "barrier();"));
    assert_silent();
    run_group(4, text(format, ""));
    assert_report("shared-memory-race: write * since the read by");
}

CHECKED_BUT_FOR_CONTENTS(atomics_race_only_with_plain_accesses)
{
    const char *format =
        "shared uint sum; void main() { atomicAdd(sum, 1); %s if (ID == 31) words[0] = sum; }";
    assert_words(run_group(32, text(format, "barrier();")), 32);
    assert_silent();
    run_group(32, text(format, ""));
    assert_report("shared-memory-race: read * since the atomic update by");
}

CHECKED(a_counter_needs_a_barrier_after_it_is_cleared)
{
    const char *format =
        "shared uint sum; void main() { if (ID == 0) sum = 0; %s words[ID] = atomicAdd(sum, 1); }";
    run_group(32, text(format, "barrier();"));
    assert_silent();
    run_group(32, text(format, ""));
    assert_report("shared-memory-race: atomic update * since the write by invocation (0, 0, 0)");
}

CHECKED(writes_race_even_if_their_values_agree)
{
    const char *format =
        "shared uint word; void main() { if (ID < %d) word = 1; barrier(); words[ID] = word; }";
    run_group(4, text(format, 1));
    assert_silent();
    run_group(4, text(format, 2));
    assert_report("shared-memory-race: write * since the write by invocation (0, 0, 0)");
}

CHECKED_BUT_FOR_CONTENTS(a_subgroup_barrier_orders_only_its_own_lanes)
{
    const char *format = "shared uint word; void main() { if (ID == 0) word = 1; subgroupBarrier();"
                         "if (ID == %d) words[0] = word; }";
    run_group(32, text(format, 15));
    assert_silent();
    run_group(32, text(format, 16));
    assert_report("shared-memory-race: read * since the write by invocation (0, 0, 0)");
}

CHECKED_BUT_FOR_CONTENTS(a_fence_and_an_atomic_hand_data_over)
{
    const char *format = "shared uint parts[32], done; void main() { parts[ID] = 7; %s"
                         "if (atomicAdd(done, 1) == 31) { memoryBarrierShared(); words[0] = parts[0]; } }";
    assert_words(run_group(32, text(format, "memoryBarrierShared();")), 7);
    assert_silent();
    run_group(32, text(format, ""));
    assert_report("shared-memory-race: read");
}

CHECKED(neighbouring_bytes_do_not_race)
{
    const char *format = "shared uint8_t bytes[32]; void main() { bytes[ID / %d] = uint8_t(ID); }";
    run_group(32, text(format, 1));
    assert_silent();
    run_group(32, text(format, 2));
    assert_report("shared-memory-race: write of 1 bytes at offset 0");
}

/* ---- Other stages ---- */

CHECKED(a_report_names_the_pixel_and_spares_helper_invocations)
{
    /* The quads of a 3 x 3 target reach beyond it. */
    const char *source =
        "layout(binding = 0) readonly buffer Data { float cells[]; }; layout(location = 0) out vec4 color;"
        "void main() { color = vec4(dFdx(cells[3 * int(gl_FragCoord.y) + int(gl_FragCoord.x)])); }";
    Image target = make_image(.width = 3, .height = 3);
    run_fragment(source, .bindings = {storage_buffer(make_buffer(.size = 36))}, .target = target);
    assert_silent();
    run_fragment(source, .bindings = {storage_buffer(make_buffer(.size = 32))}, .target = target);
    assert_report("out-of-bounds: read *; pixel (2, 2); fragment shader");
}

CHECKED(a_report_names_the_vertex)
{
    Set set = make_set(storage_buffer(make_buffer(.size = 3 * sizeof(float[4]))));
    Image target = make_image(.width = 4, .height = 4);
    Pipeline pipeline =
        make_graphics_pipeline(.vertex = "layout(binding = 0) readonly buffer Mesh { vec4 positions[]; };"
                                         "void main() { gl_Position = positions[gl_VertexIndex]; }",
                               .fragment =
                                   "layout(location = 0) out vec4 color; void main() { color = vec4(1); }",
                               .sets = {set.layout}, .colors = {target.format});
    for (uint32_t first = 0; first < 2; first++) {
        assert_silent();
        bind_pipeline(pipeline);
        bind_set(pipeline, 0, set.handle);
        begin_rendering(.colors[0].image = target);
        vkCmdDraw(gpu.commands, 3, 1, first, 5);
        end_rendering();
        submit();
    }
    assert_report("out-of-bounds: read of 16 bytes at offset 48*; vertex 3 of instance 5; vertex shader");
}

/* ---- Modules ---- */

/* Stores to word `index` of binding 0. */
static const char *assembly(int index, const char *stored, const char *line)
{
    return text(R"(OpCapability Shader
        %%debug = OpExtInstImport "NonSemantic.Shader.DebugInfo.100"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %%main "main" %%data
        OpExecutionMode %%main LocalSize 1 1 1
        %%file = OpString "fill.comp"
        OpDecorate %%array ArrayStride 4
        OpDecorate %%block Block
        OpMemberDecorate %%block 0 Offset 0
        OpDecorate %%data DescriptorSet 0
        OpDecorate %%data Binding 0
        %%void = OpTypeVoid
        %%function = OpTypeFunction %%void
        %%uint = OpTypeInt 32 0
        %%zero = OpConstant %%uint 0
        %%number = OpConstant %%uint 42
        %%index = OpConstant %%uint %d
        %%array = OpTypeRuntimeArray %%uint
        %%block = OpTypeStruct %%array
        %%to_block = OpTypePointer StorageBuffer %%block
        %%to_uint = OpTypePointer StorageBuffer %%uint
        %%data = OpVariable %%to_block StorageBuffer
        %%source = OpExtInst %%void %%debug DebugSource %%file
        %%main = OpFunction %%void None %%function
        %%entry = OpLabel
        %%word = OpAccessChain %%to_uint %%data %%zero %%index
        %s
        OpStore %%word %s
        OpReturn
        OpFunctionEnd)",
                index, line, stored);
}

CHECKED(a_report_gives_the_source_line_in_either_form)
{
    run_compute(assembly(1, "%number", "OpLine %file 17 3"), .bindings = {storage_buffer(buffer_of(0))});
    assert_report("out-of-bounds: *; set 0, binding 0; fill.comp:17;");
    run_compute(assembly(1, "%number",
                         "%line = OpExtInst %void %debug DebugLine %source %number %number %zero %zero"),
                .bindings = {storage_buffer(buffer_of(0))});
    assert_report("out-of-bounds: *; fill.comp:42;");
}

static VkShaderModule create_module(const char *source)
{
    VkShaderModuleCreateInfo info = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO};
    info.pCode = gpu_own(VK_OBJECT_TYPE_UNKNOWN, compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, source,
                                                                VK_API_VERSION_1_3, &info.codeSize));
    VkShaderModule module;
    VK(vkCreateShaderModule(gpu.device, &info, NULL, &module));
    return gpu_own(VK_OBJECT_TYPE_SHADER_MODULE, module);
}

CHECKED(a_report_gives_the_debug_name_of_the_module)
{
    VkShaderModule module = create_module(assembly(1, "%number", ""));
    give_name(VK_OBJECT_TYPE_SHADER_MODULE, module, "fill");
    Set set = make_set(storage_buffer(buffer_of(0)));
    Pipeline pipeline = make_compute_pipeline("void main() {}", .sets = {set.layout}); /* for its layout */
    VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .module = module,
                                                  .pName = "main"},
                                        .layout = pipeline.layout};
    VK(vkCreateComputePipelines(gpu.device, NULL, 1, &info, NULL, &pipeline.handle));
    gpu_own(VK_OBJECT_TYPE_PIPELINE, pipeline.handle);
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, set.handle);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    assert_report("out-of-bounds: *; compute shader \"fill\", entry point \"main\"");
}

CHECKED(modules_are_validated)
{
    create_module(assembly(0, "%number", ""));
    assert_silent();
    tolerate("VUID-VkShaderModuleCreateInfo");
    tolerate("InconsistentSpirv");
    create_module(assembly(0, "%data", ""));
    assert_report("invalid-module: *OpStore");
}

/* ---- Where reports go, and the mode turned off ---- */

CHECKED(reports_go_to_standard_error)
{
    assert_string_equal(printed_by("void main() { words[63] = 1; }"), "");
    const char *printed = printed_by("void main() { words[64] = 1; }");
    assert_string_equal(printed, text("inlay: %s\n", reports[0]));
    assert_report("out-of-bounds");
}

CHECKED(a_shader_has_hooks_only_for_the_settings_that_are_on)
{
    setenv("INLAY_DUMP", "ir", true);
    for (int settings = 0; settings < 4; settings++) {
        bool checks = settings & 1, polls = settings & 2;
        setenv("INLAY_CHECK", checks ? "1" : "0", true);
        setenv("INLAY_TIMEOUT", polls ? "3600" : "", true);
        reopen_listening();
        const char *ir = printed_by("void main() { while (words[0] > words[1]) words[1]++; }");
        assert_non_null(strstr(ir, "LOOP"));
        assert_int_equal(strstr(ir, "CHECK") != NULL, checks);
        assert_int_equal(strstr(ir, "POLL") != NULL, polls);
    }
}

CHECKED(reports_are_appended_to_the_log)
{
    write_file("log", "earlier\n");
    setenv("INLAY_CHECK_LOG", "log", true);
    reopen_listening();
    run_group(1, "void main() { words[64] = 1; }");
    assert_string_equal(read_file("log"), text("earlier\ninlay: %s\n", reports[0]));
    assert_report("out-of-bounds");
}

CHECKED(checked_and_plain_code_are_cached_apart)
{
    setenv("INLAY_CACHE", "cache", true);
    for (int round = 0; round < 4; round++) {
        setenv("INLAY_CHECK", round % 2 ? "1" : "0", true);
        reopen_listening();
        run_group(1, "void main() { words[64] = 1; }");
        if (round % 2)
            assert_report("out-of-bounds: write of 4 bytes at offset 256");
        assert_silent();
    }
    assert_int_equal(count_files("cache/*.inlay"), 2);
}
