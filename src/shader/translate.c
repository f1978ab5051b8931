/* The order of the passes. */
#include "passes.h"
#include "spirv/spirv.h"

#include <stdlib.h>

enum { MAX_ROUNDS = 8, MAX_SCRATCH_BYTES = 1 << 30, MAX_OPERATIONS = 1 << 19 };

static bool rebuild(IrShader *shader, Rewrite *rewrite)
{
    bool changed = ir_rebuild(shader, rewrite);
#ifndef NDEBUG
    ir_validate(shader);
#endif
    return changed;
}

/* Unrolling makes indices constant, which promotes arrays, which may reveal more trip counts. */
static void simplify(IrShader *shader)
{
    for (int round = 0; round < MAX_ROUNDS; round++) {
        bool promoted = ir_promote_variables(shader);
        if (!rebuild(shader, NULL) && !promoted)
            break;
    }
}

/* What ends up side by side may turn out to be equal. */
static void hoist(IrShader *shader)
{
    ir_hoist_invariants(shader);
    rebuild(shader, NULL);
}

static bool has_variables(IrShader *shader)
{
    ir_walk (node, shader->root)
        if (node->op == IR_VARIABLE_LOAD || node->op == IR_VARIABLE_STORE)
            return true;
    return false;
}

static void summarise(IrShader *shader)
{
    ShaderInfo *info = &shader->info;
    uint32_t operations = 0;
    ir_walk (node, shader->root) {
        if (++operations > MAX_OPERATIONS)
            ir_fail(shader, "it has more than %d operations once optimised", MAX_OPERATIONS);
        info->has_side_effects |= ir_has_side_effect(node);
        info->interpolates_explicitly |= node->op == IR_INTERPOLATE;
        if (node->op == IR_INPUT || node->op == IR_OUTPUT)
            (node->op == IR_INPUT ? info->reads : info->writes)[node->immediate] = true;
    }
    for (uint32_t slot = 0; slot < SLOT_POSITION; slot++)
        info->locations_read[slot / 4] |= info->reads[slot] << slot % 4;

    uint64_t scratch = shader->shared_bytes + shader->sample_bytes +
                       (uint64_t)shader->frame_bytes * (shader->barrier_count ? shader->subgroup_count : 1);
    if (scratch > MAX_SCRATCH_BYTES)
        ir_fail(shader, "a workgroup's private memory takes more than %d bytes", MAX_SCRATCH_BYTES);
    info->scratch_bytes = (uint32_t)scratch;
}

static void run_passes(IrShader *shader, const ShaderSource *source, uint32_t dump)
{
    if (dump & DUMP_SPIRV)
        spirv_print(source->words, source->word_count, stderr);
    spirv_read(shader, source);
    simplify(shader);
    if (has_variables(shader)) {
        ir_place_variables(shader);
        rebuild(shader, ir_lower_variable_access);
        simplify(shader);
    }
    hoist(shader);
    if (ir_defer_sums(shader) || ir_sample_ahead(shader))
        hoist(shader);
    if (source->hooks & HOOK_TIMEOUT)
        ir_insert_polls(shader, source);
    ir_validate(shader);
    ir_analyse_shapes(shader);
    ir_split_at_barriers(shader);
    summarise(shader);
    if (dump & DUMP_IR)
        ir_print(shader, stderr);
}

static VkResult run_guarded(IrShader *shader, const ShaderSource *source, uint32_t dump)
{
    jmp_buf on_failure;
    shader->on_failure = &on_failure;
    if (!setjmp(on_failure))
        run_passes(shader, source, dump);
    shader->on_failure = NULL;
    return shader->failure;
}

VkResult shader_translate(const ShaderSource *source, uint32_t dump, IrShader **shader)
{
    *shader = calloc(1, sizeof **shader);
    if (!*shader)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = run_guarded(*shader, source, dump);
    if (result != VK_SUCCESS) {
        shader_free(*shader);
        *shader = NULL;
    }
    return result;
}

const ShaderInfo *shader_info(const IrShader *shader)
{
    return &shader->info;
}

char *shader_text(IrShader *shader)
{
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return NULL;
    ir_print(shader, stream);
    bool failed = ferror(stream);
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
