/* The stages of ray tracing pipelines. A payload stays in the frame of the shader that declares it, and those
 * that it calls work on it there. */
#include "ray_reader.h"

static IrNode *ray_field(Reader *r, size_t field, IrType type)
{
    if (STAGES[r->info->stage].bind_point != BIND_RAYS)
        reject_instruction(r, "is only for ray tracing pipelines");
    return ir_load_field(&r->builder, IR_CALL_FIELD(&r->builder, ray, IR_I64), field, type);
}
#define RAY_FIELD(r, field, type) ray_field(r, offsetof(RayCall, field), type)

static Address whole(Reader *r, IrNode *base, uint32_t flags)
{
    return (Address){base, ir_u32(&r->builder, 0), NULL, flags};
}

static Address ray_call(Reader *r, uint32_t flags)
{
    RAY_FIELD(r, lanes, IR_I32); /* checks the stage */
    return whole(r, IR_CALL_FIELD(&r->builder, ray, IR_I64), flags);
}

static Address ray_memory(Reader *r, size_t field)
{
    if (!STAGES[r->info->stage].has_ray)
        reject_instruction(r, "needs a stage that has a ray");
    return whole(r, ray_field(r, field, IR_I64), IR_WORKER_LOCAL);
}

IrNode *ray_lane_runs(Reader *r)
{
    Builder *b = &r->builder;
    return ir_nonzero(b, ir_binary(b, IR_AND, RAY_FIELD(r, lanes, IR_I32),
                                   ir_binary(b, IR_SHL, ir_u32(b, 1), ir_leaf(b, IR_LANE))));
}

IrNode *ray_builtin(Reader *r, SpvBuiltIn builtin, uint32_t component)
{
    if (builtin == SpvBuiltInLaunchIdKHR)
        return load_lane(r, whole(r, RAY_FIELD(r, launch_id, IR_I64), IR_READ_ONLY),
                         component % 3 * sizeof(Lanes), IR_I32);
    if (builtin == SpvBuiltInLaunchSizeKHR)
        return ray_field(r, offsetof(RayCall, launch_size) + component % 3 * sizeof(uint32_t), IR_I32);
    return STAGES[r->info->stage].has_ray
               ? ray_property(r, ray_memory(r, offsetof(RayCall, query)),
                              ray_memory(r, offsetof(RayCall, hits)), builtin, component)
               : NULL;
}

Address shader_record_memory(Reader *r)
{
    Address call = ray_call(r, IR_WORKER_LOCAL);
    return (Address){load_lane(r, call, offsetof(RayCall, record), IR_I64), ir_u32(&r->builder, 0),
                     load_lane(r, call, offsetof(RayCall, record_bytes), IR_I32)};
}

IrNode *ray_embedded_samplers(Reader *r)
{
    return RAY_FIELD(r, embedded_samplers, IR_I64);
}

static Pointer lanes_pointer(Reader *r, const Type *type, IrNode *base, size_t offset, IrNode *size)
{
    Builder *b = &r->builder;
    Pointer pointer = variable_pointer(r, type, NULL);
    pointer.kind = POINTS_TO_LANES;
    pointer.address =
        (Address){ir_with(b, IR_IADD, base, (int64_t)offset), ir_u32(b, 0), size, IR_WORKER_LOCAL};
    return pointer;
}

Pointer closest_distance_pointer(Reader *r, const Type *type)
{
    return lanes_pointer(r, type, ray_memory(r, offsetof(RayCall, query)).base,
                         offsetof(RayQuery, committed.t), ir_u32(&r->builder, sizeof(Lanes)));
}

Pointer ray_variable_pointer(Reader *r, SpvStorageClass storage, const Type *type)
{
    Builder *b = &r->builder;
    uint64_t bytes = (uint64_t)type->scalar_count * sizeof(LaneSlot);
    switch (storage) {
    case SpvStorageClassShaderRecordBufferKHR:
        return (Pointer){.kind = POINTS_TO_MEMORY, .type = type, .address = shader_record_memory(r)};
    case SpvStorageClassHitAttributeKHR:
        if (type->scalar_count > MAX_RAY_ATTRIBUTES)
            reject(r, "its hit attributes take more than %d bytes", MAX_RAY_ATTRIBUTES);
        r->info->attribute_count = MAX(r->info->attribute_count, type->scalar_count);
        return lanes_pointer(r, type, ray_memory(r, offsetof(RayCall, hits)).base,
                             offsetof(RayHits, attributes), ir_u32(b, (uint32_t)bytes));
    case SpvStorageClassIncomingRayPayloadKHR:
    case SpvStorageClassIncomingCallableDataKHR:
        return lanes_pointer(r, type, RAY_FIELD(r, payload, IR_I64), 0, RAY_FIELD(r, payload_bytes, IR_I32));
    default:
        return lanes_pointer(r, type, ir_leaf(b, IR_FRAME), reserve_in_frame(r, bytes),
                             ir_u32(b, (uint32_t)bytes));
    }
}

/* ---- Instructions ---- */

static void require_stage(Reader *r, bool is_allowed)
{
    if (!is_allowed)
        reject_instruction(r, "is not for this stage");
}

static Address payload_at(Reader *r, uint32_t index)
{
    Stage stage = r->info->stage;
    require_stage(r, STAGES[stage].bind_point == BIND_RAYS && stage != STAGE_ANY_HIT &&
                         stage != STAGE_INTERSECTION);
    Pointer pointer = pointer_at(r, index);
    if (pointer.kind != POINTS_TO_LANES)
        reject_instruction(r, "needs a payload");
    return pointer.address;
}

static void trace(Reader *r)
{
    enum {
        FIRST_TABLE_OPERAND = 4,
        ORIGIN = 7,
        PAYLOAD = 11,
        WORDS = sizeof(TraceArguments) / sizeof(Lanes)
    };
    IrNode *words[WORDS];
    read_rays(r, 1, ORIGIN, words);
    for (uint32_t i = RAY_WORDS; i < WORDS; i++)
        words[i] = index_at(r, FIRST_TABLE_OPERAND + i - RAY_WORDS);
    call_ray_function(r, RAY_TRACE, payload_at(r, PAYLOAD), WORDS, words);
}

static void report_intersection(Reader *r)
{
    Builder *b = &r->builder;
    require_stage(r, r->info->stage == STAGE_INTERSECTION);
    IrNode *arguments[] = {ir_convert(b, IR_FRESIZE, IR_F32, scalar_at(r, 3)), index_at(r, 4)};
    IrNode *verdict =
        call_ray_function(r, RAY_REPORT, (Address){ir_constant(b, IR_I64, 0), .size = ir_u32(b, 0)},
                          COUNT_OF(arguments), arguments);
    ir_begin(b, IR_IF, ir_with(b, IR_IEQ, verdict, VERDICT_TERMINATE));
    ir_jump(b, r->invocation, NULL);
    ir_end(b);
    IrNode *is_accepted = ir_with(b, IR_IEQ, verdict, VERDICT_ACCEPT);
    define_result(r, &is_accepted, 1);
}

void end_with_verdict(Reader *r, RayVerdict verdict)
{
    require_stage(r, r->info->stage == STAGE_ANY_HIT);
    store_lane(r, ray_call(r, IR_WORKER_LOCAL), offsetof(RayCall, verdict), ir_u32(&r->builder, verdict));
    ir_jump(&r->builder, r->invocation, NULL);
}

bool read_ray_instruction(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpTraceRayKHR: trace(r); return true;
    case SpvOpExecuteCallableKHR:
        call_ray_function(r, RAY_CALL, payload_at(r, 2), 1, (IrNode *[]){index_at(r, 1)});
        return true;
    case SpvOpReportIntersectionKHR: report_intersection(r); return true;
    default: return read_ray_query(r);
    }
}
