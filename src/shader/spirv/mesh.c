/* Task and mesh shaders. A mesh shader stores its outputs where a vertex shader's would be, so consecutive
 * invocations that write consecutive vertices make one vector store. */
#include "reader.h"

static void store_counts(Reader *r, Stage stage, uint32_t count)
{
    Builder *b = &r->builder;
    if (r->info->stage != stage)
        reject_instruction(r, "is not for this stage");
    IrNode *counts[3];
    for (uint32_t i = 0; i < count; i++)
        counts[i] = index_at(r, 1 + i);
    /* "The arguments are taken from the first invocation in each workgroup." */
    ir_begin_when(b, ir_with(b, IR_IEQ, builtin_input(r, SpvBuiltInLocalInvocationIndex, 0), 0));
    ir_store(b, (Address){IR_CALL_FIELD(b, mesh_counts, IR_I64), ir_u32(b, 0), NULL, IR_WORKER_LOCAL}, count,
             counts);
    ir_end_when(b);
}

void set_mesh_outputs(Reader *r)
{
    store_counts(r, STAGE_MESH, 2);
}

void emit_mesh_tasks(Reader *r)
{
    store_counts(r, STAGE_TASK, 3);
    ir_jump(&r->builder, r->invocation, NULL);
}

Pointer task_payload_pointer(Reader *r, const Type *type)
{
    Builder *b = &r->builder;
    if (r->info->stage != STAGE_TASK && r->info->stage != STAGE_MESH)
        reject_instruction(r, "is only for task and mesh shaders");
    if (type->size > MAX_TASK_PAYLOAD_BYTES)
        reject(r, "its task payload takes more than %d bytes", MAX_TASK_PAYLOAD_BYTES);
    r->info->payload_bytes = MAX(r->info->payload_bytes, type->size);
    Address address = {IR_CALL_FIELD(b, task_payload, IR_I64), ir_u32(b, 0), ir_u32(b, type->size),
                       IR_WORKER_LOCAL};
    return (Pointer){.kind = POINTS_TO_MEMORY, .type = type, .address = address};
}

/* Blocks of built-ins declare far more than a shader writes. */
static void note_written(Reader *r, const Pointer *pointer)
{
    const Interface *interface = pointer->interface;
    for (uint32_t i = 0; i < interface->count; i++) {
        const InterfaceScalar *scalar = &interface->scalars[i];
        if (scalar->slot == NO_SLOT || (ir_is_constant(pointer->index) && pointer->index->immediate != i))
            continue;
        size_t count = ir_bits(scalar->type) == 64 ? 2 : 1;
        memset(&r->info->writes[scalar->slot], true, count);
        memset(&r->info->per_primitive[scalar->slot], interface->per_primitive, count);
    }
}

Address mesh_output_address(Reader *r, const Pointer *pointer, IrNode *slot)
{
    Builder *b = &r->builder;
    note_written(r, pointer);
    /* An index that is too large lands in the spare batch. */
    IrNode *index = ir_with(b, IR_UMIN, pointer->vertex, MAX_MESH_OUTPUTS);
    IrNode *terms[] = {
        ir_with(b, IR_IMUL, ir_with(b, IR_UDIV, slot, 4), sizeof(SlotGroup)),
        ir_with(b, IR_IMUL, ir_with(b, IR_AND, slot, 3), sizeof(Lanes)),
        ir_with(b, IR_IMUL, ir_with(b, IR_UDIV, index, LANES), 4 * sizeof(Lanes)),
        ir_with(b, IR_IMUL, ir_with(b, IR_AND, index, LANES - 1), sizeof(uint32_t)),
    };
    return (Address){
        .base = pointer->interface->per_primitive ? IR_CALL_FIELD(b, primitive_outputs, IR_I64)
                                                  : IR_CALL_FIELD(b, outputs, IR_I64),
        .offset = ir_binary(b, IR_IADD, ir_binary(b, IR_IADD, terms[2], terms[3]),
                            ir_binary(b, IR_IADD, terms[0], terms[1])),
        .flags = IR_WORKER_LOCAL,
    };
}
