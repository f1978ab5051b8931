/* The choices that hold for a whole program, its entry point, and the module around it. */
#include "generator.h"

/* The last version in which a conditional branch may have equal targets. */
enum { SPIRV_VERSION = 0x10500 };

static void choose_features(const Recipe *recipe)
{
    static const uint32_t percentages[] = {
#define X(name, percent) percent,
        FEATURES(X)
#undef X
    };
    for (uint32_t i = 0; i < FEATURE_COUNT; i++)
        g.features |= chance(percentages[i]) << i;
    /* Some features are at their most telling together. */
    if (chance(40) && HAS(atomics))
        g.features |= 1 << FEATURE_aliases;
    if (chance(50) && HAS(shared_memory))
        g.features |= 1 << FEATURE_loops | 1 << FEATURE_calls;
    g.features = (g.features | recipe->with) & ~recipe->without;
    if ((HAS(matrices) || HAS(loose_floats)) && !HAS(float16) && !HAS(float64))
        g.features |= 1 << FEATURE_float32;
    if (HAS(fragment))
        g.features &= ~(1 << FEATURE_shared_memory);
}

static void choose_extent(void)
{
    static const uint32_t workgroup_sizes[][3] = {
        {16, 1, 1}, {32, 1, 1}, {64, 1, 1}, {48, 1, 1}, {4, 4, 1}, {8, 8, 1},  {16, 2, 1}, {4, 2, 4},
        {1, 1, 1},  {5, 1, 1},  {17, 1, 1}, {47, 1, 1}, {7, 5, 1}, {1, 20, 1}, {3, 3, 3},  {2, 5, 6},
    };
    static const uint32_t workgroup_counts[][3] = {{1, 1, 1}, {2, 1, 1}, {3, 1, 1}, {2, 2, 1}, {1, 1, 2}};
    static const uint32_t areas[][3] = {{8, 2, 1}, {8, 8, 1}, {8, 4, 1}, {7, 5, 1}, {3, 7, 1}};
    Program *program = &g.program;
    program->is_fragment = HAS(fragment);
    /* The first half have only whole subgroups, whose code needs fewer masks and compiles faster. */
    uint32_t sizes = COUNT_OF(workgroup_sizes) / (chance(50) ? 1 : 2);
    memcpy(program->size, HAS(fragment) ? CHOOSE_FROM(areas) : workgroup_sizes[choose(sizes)],
           sizeof program->size);
    memcpy(program->workgroups, workgroup_counts[choose(HAS(fragment) ? 1 : COUNT_OF(workgroup_counts))],
           sizeof program->workgroups);
    program->record_count = HAS(fragment) ? FRAME_SIDE * FRAME_SIDE : 1;
    for (uint32_t axis = 0; axis < 3 && !HAS(fragment); axis++)
        program->record_count *= program->size[axis] * program->workgroups[axis];
    program->record_count += SPARE_RECORDS;
}

static Value pixel_index(void)
{
    const Type *scalar = float_type(32);
    Value position = built_in(SpvBuiltInFragCoord, vector_of(scalar, 4));
    Value x = OP(g.word, SpvOpConvertFToU, remember(OP(scalar, SpvOpCompositeExtract, position.id, 0)).id);
    Value y = OP(g.word, SpvOpConvertFToU, OP(scalar, SpvOpCompositeExtract, position.id, 1).id);
    return OP(g.word, SpvOpIAdd, x.id, with(SpvOpIMul, y, FRAME_SIDE).id);
}

/* Adds the number of a point in a grid of the given extent, times `stride`. */
static Value add_position(Value sum, SpvBuiltIn name, const uint32_t extent[3], uint32_t stride)
{
    Value position = built_in(name, vector_of(g.word, 3));
    for (uint32_t axis = 0; axis < 3; stride *= extent[axis++]) {
        if (extent[axis] == 1)
            continue;
        Value term = with(SpvOpIMul, OP(g.word, SpvOpCompositeExtract, position.id, axis), stride);
        sum = OP(g.word, SpvOpIAdd, sum.id, term.id);
    }
    return sum;
}

static Value invocation_index(void)
{
    const uint32_t *size = g.program.size, *count = g.program.workgroups;
    uint32_t invocations = size[0] * size[1] * size[2];
    note(invocations % 16 ? TOPIC_partial_subgroup : TOPIC_whole_subgroups);
    if (size[2] > 1)
        NOTE(workgroup_3d);
    if (count[0] * count[1] * count[2] > 1)
        NOTE(several_workgroups);
    /* In more than one dimension, these two make each access a scattered one. */
    if (chance(size[1] > 1 ? 6 : 35)) {
        uint32_t extent[] = {size[0] * count[0], size[1] * count[1], size[2] * count[2]};
        return add_position(constant(g.word, 0), SpvBuiltInGlobalInvocationId, extent, 1);
    }
    Value local = chance(size[1] > 1 ? 6 : 25)
                      ? add_position(constant(g.word, 0), SpvBuiltInLocalInvocationId, size, 1)
                      : built_in(SpvBuiltInLocalInvocationIndex, g.word);
    return add_position(local, SpvBuiltInWorkgroupId, count, invocations);
}

static void generate_main(Function *entry)
{
    entry->place = (Place){.may_return = true, .is_uniform = HAS(shared_memory) || g.has_derivatives};
    begin_function(entry, NULL);
    g.index = global_variable(SpvStorageClassPrivate, g.word, 0);
    g.digest = global_variable(SpvStorageClassPrivate, g.word, 0);
    g.factor = global_variable(SpvStorageClassPrivate, g.word, 0);
    if (HAS(fragment)) {
        g.colour = global_variable(SpvStorageClassOutput, g.word, 0);
        DECORATE(g.colour.id, SpvDecorationLocation, 0);
    }
    Value index = remember(HAS(fragment) ? pixel_index() : invocation_index());
    store(g.index, index);
    /* Odd, so that multiplying the digest loses nothing. A constant would compile more slowly. */
    Value factor = with(SpvOpBitwiseOr, pushed_word(), 1);
    store(g.factor, factor);
    store(g.digest, remember(OP(g.word, SpvOpIMul, index.id, factor.id)));
    if (HAS(shared_memory))
        initialise_shared_memory();
    statements(entry->place);
    end_function();
}

static void put_with_text(Words *out, SpvOp opcode, const uint32_t *before, uint32_t count, const char *text,
                          const Words *after)
{
    uint32_t packed[16] = {0}, length = strlen(text) / sizeof *packed + 1;
    memcpy(packed, text, strlen(text) + 1);
    append(out, LIST((1 + count + length + after->count) << SpvWordCountShift | opcode));
    append(out, before, count);
    append(out, packed, length);
    append(out, after->words, after->count);
}

/* spirv-opt holds back passes from modules with some of these, so none is declared without its feature. */
static void put_capabilities(Words *out)
{
    bool has_16_bits = HAS(int16) || HAS(float16);
    const struct {
        bool is_needed;
        SpvCapability capability;
    } capabilities[] = {
        {true, SpvCapabilityShader},
        {HAS(int8), SpvCapabilityInt8},
        {HAS(int8), SpvCapabilityStorageBuffer8BitAccess},
        {HAS(int8), SpvCapabilityUniformAndStorageBuffer8BitAccess},
        {HAS(int8), SpvCapabilityStoragePushConstant8},
        {has_16_bits, SpvCapabilityInt16},
        {has_16_bits, SpvCapabilityStorageBuffer16BitAccess},
        {has_16_bits, SpvCapabilityUniformAndStorageBuffer16BitAccess},
        {has_16_bits, SpvCapabilityStoragePushConstant16},
        {HAS(int64) || HAS(addresses), SpvCapabilityInt64},
        {HAS(int64) && HAS(atomics), SpvCapabilityInt64Atomics},
        {HAS(float16), SpvCapabilityFloat16},
        {HAS(float64), SpvCapabilityFloat64},
        {HAS(addresses), SpvCapabilityPhysicalStorageBufferAddresses},
        {HAS(variable_pointers), SpvCapabilityVariablePointers},
        {HAS(aliases), SpvCapabilityStorageBufferArrayDynamicIndexing},
        {HAS(aliases), SpvCapabilityStorageBufferArrayNonUniformIndexing},
        {HAS(subgroups), SpvCapabilityGroupNonUniformVote},
        {HAS(subgroups), SpvCapabilityGroupNonUniformBallot},
        {HAS(subgroups), SpvCapabilityGroupNonUniformArithmetic},
        {HAS(subgroups), SpvCapabilityGroupNonUniformClustered},
        {HAS(subgroups), SpvCapabilityGroupNonUniformShuffle},
        {HAS(subgroups), SpvCapabilityGroupNonUniformShuffleRelative},
        {HAS(subgroups), SpvCapabilityGroupNonUniformQuad},
        {g.has_derivatives, SpvCapabilityDerivativeControl},
        {g.has_demotion, SpvCapabilityDemoteToHelperInvocation},
    };
    for (size_t i = 0; i < COUNT_OF(capabilities); i++)
        if (capabilities[i].is_needed)
            PUT(out, SpvOpCapability, capabilities[i].capability);
}

static void assemble(uint32_t entry)
{
    Words *out = &g.program.module;
    const Words nothing = {0};
    const uint32_t *size = g.program.size;
    append(out, LIST(SpvMagicNumber, SPIRV_VERSION, 0, g.bound, 0));
    put_capabilities(out);
    if (HAS(fragment))
        put_with_text(out, SpvOpExtension, NULL, 0, "SPV_KHR_terminate_invocation", &nothing);
    if (g.has_demotion)
        put_with_text(out, SpvOpExtension, NULL, 0, "SPV_EXT_demote_to_helper_invocation", &nothing);
    put_with_text(out, SpvOpExtInstImport, LIST(g.glsl), "GLSL.std.450", &nothing);
    PUT(out, SpvOpMemoryModel,
        HAS(addresses) ? SpvAddressingModelPhysicalStorageBuffer64 : SpvAddressingModelLogical,
        SpvMemoryModelGLSL450);
    put_with_text(out, SpvOpEntryPoint,
                  LIST(HAS(fragment) ? SpvExecutionModelFragment : SpvExecutionModelGLCompute, entry), "main",
                  &g.interface);
    if (HAS(fragment))
        PUT(out, SpvOpExecutionMode, entry, SpvExecutionModeOriginUpperLeft);
    else
        PUT(out, SpvOpExecutionMode, entry, SpvExecutionModeLocalSize, size[0], size[1], size[2]);

    const Words sections[] = {g.decorations, g.globals, g.functions};
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        append(out, sections[i].words, sections[i].count);
        free(sections[i].words);
    }
    free(g.interface.words);
}

Program generate_program(const Recipe *recipe)
{
    /* Mostly small, because compiling costs the most, with a tail of larger ones. */
    static const uint32_t budgets[] = {32, 16, 8, 5, 3, 2};
    g = (Generator){.glsl = 1, .bound = 2};
    choose_features(recipe);
    choose_extent();
    g.statements_left = budgets[choose_weighted(LIST(1, 4, 14, 41, 80, 60))] * recipe->scale;
    g.has_derivatives = chance(60) && HAS(fragment);
    g.has_demotion = chance(50) && HAS(fragment);
    g.word = unsigned_type(32);
    g.boolean = intern((Type){.kind = BOOLEAN, .width = 1});
    choose_memory_types();
    for (uint32_t i = 0; i < PALETTE_SIZE; i++)
        g.palette[i] = new_type(2, false);

    Function *entry = temporary(sizeof *entry);
    entry->is_main = true;
    generate_main(entry);
    assemble(entry->id);
    return g.program;
}
