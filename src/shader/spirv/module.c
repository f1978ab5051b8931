/* Reads a module from its header to its first function, then inlines the entry point. */
#include "reader.h"
#include "spirv.h"

enum { MAX_MODULE_WORDS = 1 << 24, MAX_ID_BOUND = 1 << 22, NEWEST_VERSION = 0x10600 };

static void read_header(Reader *r)
{
    const uint32_t *words = r->source->words;
    if (r->source->word_count <= SPIRV_HEADER_WORDS || words[0] != SpvMagicNumber)
        reject(r, "it is not SPIR-V");
    if (r->source->word_count > MAX_MODULE_WORDS)
        reject(r, "it has more than %d words", MAX_MODULE_WORDS);
    if (words[1] > NEWEST_VERSION)
        reject(r, "its SPIR-V version is newer than 1.6");
    if (words[3] > MAX_ID_BOUND)
        reject(r, "its id bound is above %d", MAX_ID_BOUND);
    r->id_bound = words[3];
    r->ids = IR_NEW(r->shader, Id *, r->id_bound);
    r->end = words + r->source->word_count;
}

/* After this, every instruction is known to be whole, and every id can be found. */
static void index_module(Reader *r)
{
    bool is_in_function = false;
    for (r->instruction = r->source->words + SPIRV_HEADER_WORDS; r->instruction < r->end;
         r->instruction += word_count(r)) {
        const OpcodeFacts *facts = opcode_facts(opcode(r));
        if (!facts)
            reject(r, "opcode %u at word %td is unknown", opcode(r), r->instruction - r->source->words);
        if (word_count(r) < facts->least_words || word_count(r) > r->end - r->instruction)
            reject_instruction(r, "is cut short");
        if (facts->has_result) {
            Id *entry = id_entry(r, word(r, 1 + facts->has_type));
            if (entry->definition)
                reject_instruction(r, "defines an id again");
            entry->definition = r->instruction;
        }
        if (opcode(r) == SpvOpFunction || opcode(r) == SpvOpFunctionEnd)
            is_in_function = opcode(r) == SpvOpFunction;
        if (opcode(r) == SpvOpEntryPoint && word(r, 1) == STAGES[r->source->stage].execution_model &&
            !strcmp(string_at(r, 3), r->source->entry_point))
            r->entry_point = r->instruction;
    }
    if (is_in_function)
        reject(r, "it ends inside a function");
    if (!r->entry_point)
        reject(r, "it has no entry point \"%.64s\" for this stage", r->source->entry_point);
}

static void read_declarations(Reader *r, void (*read)(Reader *r))
{
    for (r->instruction = r->source->words + SPIRV_HEADER_WORDS; opcode(r) != SpvOpFunction;
         next_instruction(r))
        read(r);
}

static void read_type_or_constant(Reader *r)
{
    if (!read_type(r))
        read_constant(r);
}

static void read_mode(Reader *r)
{
    if ((opcode(r) == SpvOpExecutionMode || opcode(r) == SpvOpExecutionModeId) &&
        word(r, 1) == r->entry_point[2])
        read_execution_mode(r);
    /* The constant comes after the modes, and overrides them. */
    bool is_composite = opcode(r) == SpvOpConstantComposite || opcode(r) == SpvOpSpecConstantComposite;
    bool replicates = opcode(r) == SpvOpConstantCompositeReplicateEXT ||
                      opcode(r) == SpvOpSpecConstantCompositeReplicateEXT;
    if ((is_composite || replicates) &&
        decoration_or(r, word(r, 2), WHOLE, SpvDecorationBuiltIn, 0) == SpvBuiltInWorkgroupSize)
        for (uint32_t axis = 0; axis < 3; axis++)
            r->info->workgroup_size[axis] = constant_at(r, replicates ? 3 : 3 + axis);
}

/* Blocks of shared memory alias each other, but untyped ones only if they say so. */
static bool is_aliased_block(Reader *r, const Type *type)
{
    return has_decoration(r, type->id, WHOLE, SpvDecorationBlock) &&
           (opcode(r) == SpvOpVariable || has_decoration(r, word(r, 2), WHOLE, SpvDecorationAliased));
}

static Pointer shared_pointer(Reader *r, const Type *type)
{
    Builder *b = &r->builder;
    r->has_shared_blocks |= has_decoration(r, type->id, WHOLE, SpvDecorationBlock);
    uint32_t offset = is_aliased_block(r, type)
                          ? 0
                          : ALIGN_UP(r->shader->shared_bytes,
                                     type->size >= sizeof(Lanes) ? sizeof(Lanes) : sizeof(uint64_t));
    if ((uint64_t)offset + type->size > 16 * (uint64_t)MAX_SHARED_BYTES)
        reject(r, "it needs far more than %d bytes of shared memory", MAX_SHARED_BYTES);
    r->shader->shared_bytes = MAX(r->shader->shared_bytes, offset + type->size);
    Address address = {ir_with(b, IR_IADD, IR_CALL_FIELD(b, scratch, IR_I64), offset), ir_u32(b, 0),
                       ir_u32(b, type->size), IR_WORKER_LOCAL};
    return (Pointer){.kind = POINTS_TO_MEMORY, .type = type, .address = address};
}

/* It has no type of data if it is a heap. Shared memory that aliases nothing comes after all that does. */
static void read_untyped_variable(Reader *r, bool is_late)
{
    if (opcode(r) != SpvOpUntypedVariableKHR || !id_entry(r, word(r, 2))->last_use)
        return;
    const Type *type = word_count(r) > 4 ? type_at(r, 4) : NULL;
    bool is_shared = word(r, 3) == SpvStorageClassWorkgroup && type;
    if (is_late == (is_shared && !is_aliased_block(r, type)))
        define_pointer(r, is_shared ? shared_pointer(r, type)
                                    : resource_pointer(r, word(r, 2), word(r, 3), type));
}

static void read_late_variable(Reader *r)
{
    read_untyped_variable(r, true);
}

static void read_global_variable(Reader *r)
{
    read_untyped_variable(r, false);
    if (opcode(r) != SpvOpVariable)
        return;
    const Type *type = result_type(r);
    if (type->op != SpvOpTypePointer || !type->element)
        reject_instruction(r, "is not a pointer");
    const Id *entry = id_entry(r, word(r, 2));
    bool is_between_stages = type->storage == SpvStorageClassInput || type->storage == SpvStorageClassOutput;
    if (is_between_stages ? !entry->is_in_interface : !entry->last_use)
        return;
    switch (type->storage) {
    case SpvStorageClassPrivate: read_memory(r); return;
    case SpvStorageClassInput:
    case SpvStorageClassOutput:
        define_pointer(r, interface_pointer(r, word(r, 2), type));
        initialise_variable(r);
        return;
    /* Its only possible initialiser is zero, which it starts as anyway. */
    case SpvStorageClassWorkgroup: define_pointer(r, shared_pointer(r, type->element)); return;
    case SpvStorageClassTaskPayloadWorkgroupEXT:
        define_pointer(r, task_payload_pointer(r, type->element));
        return;
    case SpvStorageClassRayPayloadKHR:
    case SpvStorageClassIncomingRayPayloadKHR:
    case SpvStorageClassCallableDataKHR:
    case SpvStorageClassIncomingCallableDataKHR:
    case SpvStorageClassHitAttributeKHR:
    case SpvStorageClassShaderRecordBufferKHR:
        define_pointer(r, ray_variable_pointer(r, type->storage, type->element));
        return;
    default: define_pointer(r, resource_pointer(r, word(r, 2), type->storage, type->element)); return;
    }
}

void spirv_read(IrShader *shader, const ShaderSource *source)
{
    Reader reader = {.shader = shader, .info = &shader->info, .source = source}, *r = &reader;
    shader->info.stage = source->stage;
    ir_builder_start(&r->builder, shader);
    r->builder.fuses = true;
    ir_add_constant_data(shader, (const uint8_t[IR_ZERO_BYTES]){0}, IR_ZERO_BYTES);
    read_header(r);
    index_module(r);
    find_uses(r);
    read_declarations(r, read_decoration);
    read_declarations(r, read_type_or_constant);
    read_declarations(r, read_mode);

    begin_checks(r);
    begin_stage(r);
    check_workgroup(r);
    read_declarations(r, read_global_variable);
    read_declarations(r, read_late_variable);
    shader->shared_bytes = ALIGN_UP(shader->shared_bytes, sizeof(Lanes));
    r->invocation = ir_begin(&r->builder, IR_BLOCK, NULL);
    read_function(r, r->entry_point[2], NULL, 0, NULL);
    if (!r->builder.terminated)
        ir_jump(&r->builder, r->invocation, NULL);
    ir_end(&r->builder);
    end_stage(r);
    end_checks(r);
    share_tables(r);
}
