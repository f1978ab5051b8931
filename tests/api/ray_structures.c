/* The ways to make an acceleration structure: builds, updates, copies and serialised data. */
#include "rays.h"

enum { TRIANGLES = 4500, RAYS = 256 };

typedef struct {
    Caster caster;
    Triangle *triangles;
    Ray *rays;
    Structure mesh;
    const Hit *hits;
} Sample;

static Sample make_sample(void)
{
    uint64_t seed = 1;
    Sample sample = {make_query_caster(), random_triangles(&seed, TRIANGLES)};
    sample.rays = random_rays(&seed, RAYS);
    sample.mesh = build_structure(sample.triangles, .count = TRIANGLES);
    sample.hits = cast(sample.caster, scene_of(sample.mesh), sample.rays, RAYS);
    uint32_t count = 0;
    for (uint32_t i = 0; i < RAYS; i++)
        count += sample.hits[i].kind != MISSED;
    assert_in_range(count, RAYS / 2, RAYS - 1);
    return sample;
}

static void assert_same_hits(const Sample *sample, Structure scene)
{
    assert_word_array(cast(sample->caster, scene, sample->rays, RAYS), (const uint32_t *)sample->hits,
                      RAYS * sizeof(Hit) / 4);
}

RAY_TEST(host_and_indirect_builds_give_the_same_hits)
{
    Sample sample = make_sample();
    for (BuildWay way = ON_HOST; way <= INDIRECTLY; way++) {
        Structure mesh = build_structure(sample.triangles, .count = TRIANGLES, .way = way);
        Instance instance = instance_of(mesh);
        if (way == ON_HOST)
            instance.accelerationStructureReference = (uintptr_t)mesh.handle;
        assert_same_hits(&sample, build_structure(.instances = &instance, .count = 1, .way = way));
    }
}

RAY_TEST(an_update_gives_the_hits_of_a_build)
{
    Sample sample = make_sample();
    Structure old = build_structure(random_triangles(&(uint64_t){2}, TRIANGLES), .count = TRIANGLES);
    Instance instance = instance_of(old);
    instance.transform.matrix[0][3] = 50;
    instance.mask = 0;
    Structure scene = build_structure(.instances = &instance, .count = 1);
    assert_same_hits(&sample, scene_of(build_structure(sample.triangles, .count = TRIANGLES, .from = old)));
    instance = instance_of(build_structure(sample.triangles, .count = TRIANGLES, .from = old, .to = old));
    assert_same_hits(&sample,
                     build_structure(.instances = &instance, .count = 1, .from = scene, .to = scene));
}

RAY_TEST(a_compacted_copy_is_smaller_and_needs_no_original)
{
    Sample sample = make_sample();
    uint64_t size = query_structure(sample.mesh, VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR);
    assert_in_range(size, 1, sample.mesh.buffer.size - 1);
    Structure copy = make_unbuilt(sample.mesh.level, size);
    VkCopyAccelerationStructureInfoKHR info = {VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR, NULL,
                                               sample.mesh.handle, copy.handle,
                                               VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR};
    GPU_COMMAND(vkCmdCopyAccelerationStructureKHR)(gpu.commands, &info);
    submit();
    memset(sample.mesh.buffer.data, 0, sample.mesh.buffer.size);
    assert_same_hits(&sample, scene_of(copy));
}

RAY_TEST(structures_are_aligned_to_256_bytes)
{
    for (uint32_t size = 64; size < 1024; size += 64) {
        Structure structure = make_unbuilt(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, size);
        VkMemoryRequirements needs;
        vkGetBufferMemoryRequirements(gpu.device, structure.buffer.handle, &needs);
        assert_int_equal(needs.alignment % 256, 0);
        assert_int_equal(structure.address % 256, 0);
    }
}

RAY_TEST(rays_miss_what_is_unbuilt)
{
    Sample sample = make_sample();
    sample.hits = scratch(RAYS * sizeof(Hit));
    Structure top = make_unbuilt(VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, 1024),
              bottom = make_unbuilt(sample.mesh.level, 1024);
    memset(top.buffer.data, 0x5a, top.buffer.size);
    tolerate("VUID-vkCmdBuildAccelerationStructuresKHR");
    for (uint32_t way = 0; way < 2; way++, sample.caster = make_pipeline_caster()) {
        assert_same_hits(&sample, top);
        assert_same_hits(&sample, scene_of(bottom));
        assert_same_hits(&sample, (Structure){0});
        assert_same_hits(&sample, sample.mesh); /* of the wrong level */
    }
}

/* ---- Serialised data ---- */

typedef struct {
    uint8_t driver[VK_UUID_SIZE], format[VK_UUID_SIZE];
    uint64_t serialised_size, size, reference_count, references[];
} Header;

static Structure load(VkAccelerationStructureTypeKHR level, Buffer bytes)
{
    Structure structure = make_unbuilt(level, ((const Header *)bytes.data)->size);
    deserialise(structure, bytes);
    return structure;
}

static bool is_compatible(const void *bytes)
{
    VkAccelerationStructureVersionInfoKHR info = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_VERSION_INFO_KHR,
                                                  NULL, bytes};
    VkAccelerationStructureCompatibilityKHR answer;
    GPU_COMMAND(vkGetDeviceAccelerationStructureCompatibilityKHR)(gpu.device, &info, &answer);
    return answer == VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR;
}

RAY_TEST(serialised_structures_move_to_other_addresses)
{
    Sample sample = make_sample();
    Structure scene = scene_of(sample.mesh);
    Buffer mesh_bytes = serialise(sample.mesh), scene_bytes = serialise(scene);
    memset(sample.mesh.buffer.data, 0, sample.mesh.buffer.size);
    memset(scene.buffer.data, 0, scene.buffer.size);
    Header *header = scene_bytes.data;
    assert_true(is_compatible(header));
    assert_int_equal(header->serialised_size, scene_bytes.size);
    assert_int_equal(header->reference_count, 1);
    assert_int_equal(header->references[0], sample.mesh.address);
    header->references[0] = load(sample.mesh.level, mesh_bytes).address;
    assert_same_hits(&sample, load(scene.level, scene_bytes));
}

static const Triangle pair[] = {{{{0, 0, 1}, {4, 0, 1}, {0, 4, 1}}}, {{{0, 0, 2}, {0, 8, 2}, {8, 0, 2}}}};
static const Ray through_pair[] = {{{1, 2, 0}, 0, {0, 0, 1}, 9}, {{4, 2, 0}, 0, {0, 0, 1}, 9}};

RAY_TEST(damage_to_any_byte_is_refused)
{
    enum { RELEASE = sizeof "Inlay" }; /* the rest of the driver's name may be that of any release */
    Caster caster = make_query_caster();
    Structure mesh = build_structure(pair, .count = 2), scene = scene_of(mesh);
    Buffer bytes = serialise(mesh);
    uint64_t seed = 1;
    for (size_t at = 0; at < bytes.size; at++) {
        uint8_t *byte = (uint8_t *)bytes.data + at, bit = 1 << random_below(&seed, 8);
        bool is_harmless = at >= RELEASE && at < VK_UUID_SIZE;
        deserialise(mesh, bytes);
        *byte ^= bit;
        assert_int_equal(is_compatible(bytes.data), is_harmless || at >= offsetof(Header, serialised_size));
        deserialise(mesh, bytes);
        assert_int_equal(cast(caster, scene, through_pair, 1)->kind, is_harmless ? BACK_FACE : MISSED);
        *byte ^= bit;
    }
    Structure small = make_unbuilt(mesh.level, ((const Header *)bytes.data)->size - 1);
    deserialise(small, bytes);
    assert_words(cast(caster, scene_of(small), through_pair, 1), MISSED);
    memset((uint8_t *)bytes.data + bytes.size / 2, 0, bytes.size / 2);
    assert_words(cast(caster, scene_of(load(mesh.level, bytes)), through_pair, 1), MISSED);
}

/* `pair`, as release 0.2.0 wrote it. Never renew this: users have stored the like. */
static const uint32_t version_1[] = {
    0x616c6e49, 0x2e302079, 0x302e32,   0,          0x616c6e49, 0x72742079, 0x31206565, 0,
    0x208,      0,          0x1c0,      0,          0,          0,          0x6347606,  0xdc57b425,
    0xa47b4030, 0x9ce00962, 0x79616c49, 0x65657274, 0,          0x2,        0x1,        0,
    0,          0,          0xc0,       0,          0xb7200000, 0xb7200000, 0x3f7fff78, 0x4100000a,
    0x4100000a, 0x40000022, 0,          0x1,        0x40000000, 0x40000000, 0,          0,
    0,          0,          0x3f800000, 0x40000000, 0x40800000, 0,          0,          0x41000000,
    0x3f800000, 0x40000000, 0,          0x41000000, 0x40800000, 0,          0x3f800000, 0x40000000,
    0,          0,          0,          0,          0,          0,          0,          0,
    0,          0,          0xb7200000, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000,
    0x7f800000, 0x7f800000, 0x4100000a, 0xff800000, 0xff800000, 0xff800000, 0xff800000, 0xff800000,
    0xff800000, 0xff800000, 0xb7200000, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000,
    0x7f800000, 0x7f800000, 0x4100000a, 0xff800000, 0xff800000, 0xff800000, 0xff800000, 0xff800000,
    0xff800000, 0xff800000, 0x3f7fff78, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000, 0x7f800000,
    0x7f800000, 0x7f800000, 0x40000022, 0xff800000, 0xff800000, 0xff800000, 0xff800000, 0xff800000,
    0xff800000, 0xff800000, 0x2,        0,          0,          0,          0,          0,
    0,          0,          0,          0,          0,          0,          0,          0,
    0,          0};

RAY_TEST(data_of_format_version_1_still_loads)
{
    assert_true(is_compatible(version_1));
    Structure mesh =
        load(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, make_buffer(sizeof version_1, version_1));
    const Hit *hits = cast(make_query_caster(), scene_of(mesh), through_pair, 2);
    assert_words(&hits[0], BACK_FACE, 0, 0, 0, 0, float_bits(1), float_bits(0.25F), float_bits(0.5F));
    assert_words(&hits[1], FRONT_FACE, 0, 0, 0, 1, float_bits(2), float_bits(0.25F), float_bits(0.5F));
}
