/* The order of the passes. */
#include "passes.h"
#include "spirv/spirv.h"

#include <stdlib.h>

enum { MAX_ROUNDS = 8, MAX_SCRATCH_BYTES = 1 << 30, MAX_OPERATIONS = 1 << 19 };

/* Settles all that Vulkan leaves to the compiler and that shows in results: which products are fused, which
 * outputs are written, and what decides whether depth is tested first. No later pass changes a bit. A
 * forwarded constant may decide a branch or an index, and so let more be forwarded. */
static void settle_meaning(IrShader *shader)
{
    bool is_further = true;
    for (int round = 0; round < MAX_ROUNDS && is_further; round++) {
        is_further = ir_forward_stores(shader);
        ir_rebuild(shader, (RebuildOptions){.fuses = true});
    }
    ShaderInfo *info = &shader->info;
    ir_walk (node, shader->root) {
        info->has_side_effects |= ir_has_side_effect(node);
        info->interpolates_explicitly |= node->op == IR_INTERPOLATE;
        info->reads_coverage |= node->op == IR_INPUT && node->immediate == SLOT_COVERAGE;
    }
}

/* Unrolling makes indices constant, which promotes arrays, which may reveal more trip counts. */
static void simplify(IrShader *shader)
{
    for (int round = 0; round < MAX_ROUNDS; round++) {
        bool promoted = ir_promote_variables(shader);
        if (!ir_rebuild(shader, (RebuildOptions){.reshapes = true}) && !promoted)
            break;
    }
}

/* What ends up side by side may turn out to be equal. */
static void hoist(IrShader *shader)
{
    ir_hoist_invariants(shader);
    ir_rebuild(shader, (RebuildOptions){.reshapes = true});
}

static void optimise(IrShader *shader)
{
    ir_find_constant_loads(shader);
    simplify(shader);
    for (bool may_select = true; ir_lower_variables(shader, may_select); may_select = false)
        simplify(shader);
    hoist(shader);
    if (ir_defer_sums(shader) || ir_sample_ahead(shader))
        hoist(shader);
}

/* The least that the back end needs. */
static void remove_variables(IrShader *shader)
{
    if (ir_promote_variables(shader))
        ir_rebuild(shader, (RebuildOptions){0});
    ir_lower_variables(shader, false);
}

static void summarise(IrShader *shader)
{
    ShaderInfo *info = &shader->info;
    uint32_t operations = 0;
    ir_walk (node, shader->root) {
        if (++operations > MAX_OPERATIONS)
            ir_fail(shader, "it has more than %d operations once optimised", MAX_OPERATIONS);
        if (node->op == IR_INPUT || node->op == IR_OUTPUT)
            (node->op == IR_INPUT ? info->reads : info->writes)[node->immediate] = true;
    }
    for (uint32_t slot = 0; slot < SLOT_POSITION; slot++)
        info->locations_read[slot / 4] |= info->reads[slot] << slot % 4;

    uint64_t scratch =
        shader->shared_bytes + shader->sample_bytes + (uint64_t)shader->frame_bytes * ir_frame_count(shader);
    if (scratch > MAX_SCRATCH_BYTES)
        ir_fail(shader, "a workgroup's private memory takes more than %d bytes", MAX_SCRATCH_BYTES);
    info->scratch_bytes = (uint32_t)scratch + sizeof(Lanes); /* a load may read on for a vector */
}

static void run_passes(IrShader *shader, const void *argument)
{
    const ShaderSource *source = argument;
    shader->optimise = !source->unoptimised;
    shader->lane_count = LANES;
    spirv_read(shader, source);
    ir_track_origins(shader, source->hooks);
    settle_meaning(shader);
    if (shader->optimise)
        optimise(shader);
    else
        remove_variables(shader);
    if (source->hooks & HOOK_TIMEOUT)
        ir_insert_polls(shader, source);
    ir_validate(shader);
    ir_mark_used_atomics(shader);
    ir_analyse_shapes(shader);
    if (shader->optimise && !source->hooks)
        ir_pause_at_images(shader);
    if (shader->optimise && STAGES[shader->info.stage].has_workgroups)
        ir_group_accesses(shader);
    ir_lay_out_frames(shader);
    summarise(shader);
}

typedef struct {
    IrShader *shader;
    IrMaker *make;
    const void *source;
    uint32_t dump;
} Translation;

static void *run_guarded(void *argument)
{
    const Translation *translation = argument;
    jmp_buf on_failure;
    translation->shader->on_failure = &on_failure;
    if (!setjmp(on_failure)) {
        translation->make(translation->shader, translation->source);
        if (translation->dump & DUMP_IR)
            ir_print(translation->shader, stderr);
    }
    translation->shader->on_failure = NULL;
    return NULL;
}

VkResult ir_translate(IrMaker *make, const void *source, uint32_t dump, IrShader **shader)
{
    *shader = calloc(1, sizeof **shader);
    if (!*shader)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    bool has_run = call_on_deep_stack(run_guarded, &(Translation){*shader, make, source, dump});
    VkResult result = has_run ? (*shader)->failure : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result != VK_SUCCESS) {
        shader_free(*shader);
        *shader = NULL;
    }
    return result;
}

VkResult shader_translate(const ShaderSource *source, uint32_t dump, IrShader **shader)
{
    if (dump & DUMP_SPIRV)
        spirv_print(source->words, source->word_count, stderr);
    return ir_translate(run_passes, source, dump, shader);
}

const ShaderInfo *shader_info(const IrShader *shader)
{
    return &shader->info;
}

typedef struct {
    IrShader *shader;
    FILE *stream;
} Printing;

static void *print(void *argument)
{
    const Printing *printing = argument;
    ir_print(printing->shader, printing->stream);
    return NULL;
}

char *shader_text(IrShader *shader)
{
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return NULL;
    bool failed = !call_on_deep_stack(print, &(Printing){shader, stream}) || ferror(stream);
    if (fclose(stream) == 0 && !failed)
        return text;
    free(text);
    return NULL;
}

void shader_free(IrShader *shader)
{
    if (shader)
        arena_free(&shader->arena);
    free(shader);
}
