/* What differs from stage to stage: execution modes, built-in inputs, and the start and end of an invocation.
 */
#include "reader.h"

void read_execution_mode(Reader *r)
{
    ShaderInfo *info = r->info;
    switch (word(r, 2)) {
    case SpvExecutionModeLocalSize:
    case SpvExecutionModeLocalSizeId:
        for (uint32_t axis = 0; axis < 3; axis++)
            info->workgroup_size[axis] =
                opcode(r) == SpvOpExecutionModeId ? constant_at(r, 3 + axis) : word(r, 3 + axis);
        break;
    case SpvExecutionModeEarlyFragmentTests: info->early_tests = true; break;
    case SpvExecutionModePostDepthCoverage: info->post_depth_coverage = true; break;
    case SpvExecutionModeDerivativeGroupQuadsKHR: r->has_quad_groups = true; /* fall through */
    case SpvExecutionModeDerivativeGroupLinearKHR: r->shader->shows_idle_lanes = true; break;
    case SpvExecutionModeFPFastMathDefault:
        r->forbidden_math[type_at(r, 3)->scalar] = ~constant_at(r, 4);
        break;
    case SpvExecutionModeXfb: r->captures = true; break;
    case SpvExecutionModeTriangles: info->domain = DOMAIN_TRIANGLES; break;
    case SpvExecutionModeQuads: info->domain = DOMAIN_QUADS; break;
    case SpvExecutionModeIsolines: info->domain = DOMAIN_ISOLINES; break;
    case SpvExecutionModeSpacingEqual: info->spacing = SPACING_EQUAL; break;
    case SpvExecutionModeSpacingFractionalEven: info->spacing = SPACING_FRACTIONAL_EVEN; break;
    case SpvExecutionModeSpacingFractionalOdd: info->spacing = SPACING_FRACTIONAL_ODD; break;
    case SpvExecutionModeVertexOrderCw: info->winding = WINDING_CLOCKWISE; break;
    case SpvExecutionModeVertexOrderCcw: info->winding = WINDING_COUNTERCLOCKWISE; break;
    case SpvExecutionModePointMode: info->point_mode = true; break;
    case SpvExecutionModeOutputVertices: info->output_vertices = word(r, 3); break;
    case SpvExecutionModeInvocations: info->invocations = word(r, 3); break;
    case SpvExecutionModeOutputPoints: info->output_primitive = PRIMITIVE_POINTS; break;
    case SpvExecutionModeOutputPrimitivesEXT: info->output_primitives = word(r, 3); break;
    case SpvExecutionModeOutputLinesEXT:
    case SpvExecutionModeOutputLineStrip: info->output_primitive = PRIMITIVE_LINES; break;
    case SpvExecutionModeOutputTrianglesEXT:
    case SpvExecutionModeOutputTriangleStrip: info->output_primitive = PRIMITIVE_TRIANGLES; break;
    default: break;
    }
}

static IrNode *call_word(Reader *r, size_t field, uint32_t element)
{
    return ir_load_field(&r->builder, ir_leaf(&r->builder, IR_CALL), field + element * sizeof(uint32_t),
                         IR_I32);
}
#define CALL_WORD(r, field, element) call_word(r, offsetof(ShaderCall, field), element)

/* Counts through the subgroups or batches of `outer`. */
static IrNode *lane_number(Builder *b, IrNode *outer)
{
    return ir_binary(b, IR_IADD, ir_with(b, IR_IMUL, outer, LANES), ir_leaf(b, IR_LANE));
}

static IrNode *subgroup_id(Reader *r)
{
    return r->shader->subgroup_count > 1 ? ir_leaf(&r->builder, IR_SUBGROUP) : ir_u32(&r->builder, 0);
}

/* Squares of four invocations follow each other along x, then y, then z. Both of those sizes are even. */
static IrNode *local_id_in_quads(Reader *r, uint32_t axis)
{
    Builder *b = &r->builder;
    const uint32_t *size = r->info->workgroup_size;
    uint32_t extents[] = {DIVIDE_UP(size[0], 2), DIVIDE_UP(size[1], 2), size[2]};
    IrNode *number = lane_number(b, subgroup_id(r)), *quad = ir_with(b, IR_USHR, number, 2);
    for (uint32_t other = 0; other < axis; other++)
        quad = ir_with(b, IR_UDIV, quad, extents[other]);
    quad = ir_remainder(b, quad, ir_u32(b, extents[axis]));
    return axis == 2 ? quad
                     : ir_binary(b, IR_OR, ir_with(b, IR_SHL, quad, 1),
                                 ir_with(b, IR_AND, ir_with(b, IR_USHR, number, axis), 1));
}

static IrNode *local_index(Reader *r)
{
    Builder *b = &r->builder;
    if (!r->has_quad_groups)
        return lane_number(b, subgroup_id(r));
    IrNode *index = ir_u32(b, 0);
    for (uint32_t axis = 3; axis-- > 0;)
        index = ir_binary(b, IR_IADD, ir_with(b, IR_IMUL, index, r->info->workgroup_size[axis]),
                          local_id_in_quads(r, axis));
    return index;
}

/* Where rows are whole subgroups, x is strided and the others are uniform; this must let that show. */
static IrNode *local_id(Reader *r, uint32_t axis)
{
    Builder *b = &r->builder;
    const uint32_t *size = r->info->workgroup_size;
    if (size[axis] <= 1)
        return ir_u32(b, 0);
    if (r->has_quad_groups)
        return local_id_in_quads(r, axis);
    bool whole_rows = size[0] % LANES == 0;
    IrNode *position = whole_rows ? subgroup_id(r) : lane_number(b, subgroup_id(r));
    uint32_t extents[] = {whole_rows ? size[0] / LANES : size[0], size[1], size[2]}, beyond = 1;
    for (uint32_t other = 0; other < 3; other++) {
        if (other < axis)
            position = ir_with(b, IR_UDIV, position, extents[other]);
        beyond *= other > axis ? extents[other] : 1;
    }
    if (beyond > 1)
        position = ir_remainder(b, position, ir_u32(b, extents[axis]));
    return whole_rows && axis == 0 ? lane_number(b, position) : position;
}

static IrNode *workgroup_id(Reader *r, uint32_t axis)
{
    IrNode *first = CALL_WORD(r, first_workgroup, axis);
    return axis ? first : ir_binary(&r->builder, IR_IADD, first, ir_leaf(&r->builder, IR_ITEM));
}

static IrNode *subgroup_mask(Builder *b, SpvBuiltIn builtin)
{
    IrNode *own = ir_binary(b, IR_SHL, ir_u32(b, 1), ir_leaf(b, IR_LANE));
    IrNode *below = ir_with(b, IR_ISUB, own, 1), *up_to = ir_binary(b, IR_OR, below, own);
    switch (builtin) {
    case SpvBuiltInSubgroupEqMask: return own;
    case SpvBuiltInSubgroupLtMask: return below;
    case SpvBuiltInSubgroupLeMask: return up_to;
    default: return ir_with(b, IR_XOR, builtin == SpvBuiltInSubgroupGeMask ? below : up_to, (1 << LANES) - 1);
    }
}

/* NULL for those that come in slots. */
IrNode *builtin_input(Reader *r, SpvBuiltIn builtin, uint32_t component)
{
    Builder *b = &r->builder;
    Stage stage = r->info->stage;
    uint32_t axis = MIN(component, 2U);
    r->info->per_sample |= builtin == SpvBuiltInSampleId || builtin == SpvBuiltInSamplePosition;
    r->info->sees_subgroup |= builtin == SpvBuiltInSubgroupLocalInvocationId ||
                              (builtin >= SpvBuiltInSubgroupEqMask && builtin <= SpvBuiltInSubgroupLtMask);
    IrNode *of_ray = STAGES[stage].bind_point == BIND_RAYS ? ray_builtin(r, builtin, component) : NULL;
    if (of_ray)
        return of_ray;
    switch (builtin) {
    case SpvBuiltInInstanceIndex: return CALL_WORD(r, instance_index, 0);
    case SpvBuiltInBaseVertex: return CALL_WORD(r, base_vertex, 0);
    case SpvBuiltInBaseInstance: return CALL_WORD(r, base_instance, 0);
    case SpvBuiltInDrawIndex: return CALL_WORD(r, draw_index, 0);
    case SpvBuiltInViewIndex: return r->source->view_is_device ? ir_u32(b, 0) : CALL_WORD(r, view_index, 0);
    case SpvBuiltInDeviceIndex: return ir_u32(b, 0);
    case SpvBuiltInLayer: return CALL_WORD(r, layer, 0);
    case SpvBuiltInSampleId: return CALL_WORD(r, sample_index, 0);
    case SpvBuiltInSamplePosition:
        return ir_convert(b, IR_BITCAST, IR_F32, CALL_WORD(r, sample_position, component % 2));
    case SpvBuiltInPatchVertices: return CALL_WORD(r, patch_vertices, 0);
    case SpvBuiltInPrimitiveId:
        return stage == STAGE_GEOMETRY || stage == STAGE_FRAGMENT ? NULL : CALL_WORD(r, primitive_id, 0);
    case SpvBuiltInInvocationId:
        return stage == STAGE_GEOMETRY ? slot_input(r, SLOT_VERTEX_INDEX, IR_I32)
                                       : lane_number(b, subgroup_id(r));
    case SpvBuiltInNumWorkgroups: return CALL_WORD(r, workgroup_count, axis);
    case SpvBuiltInWorkgroupSize: return ir_u32(b, r->info->workgroup_size[axis]);
    case SpvBuiltInWorkgroupId: return workgroup_id(r, axis);
    case SpvBuiltInLocalInvocationId: return local_id(r, axis);
    case SpvBuiltInGlobalInvocationId:
        return ir_binary(b, IR_IADD,
                         ir_with(b, IR_IMUL, workgroup_id(r, axis), r->info->workgroup_size[axis]),
                         local_id(r, axis));
    case SpvBuiltInLocalInvocationIndex: return local_index(r);
    case SpvBuiltInSubgroupSize: return ir_u32(b, LANES);
    case SpvBuiltInNumSubgroups: return ir_u32(b, r->shader->subgroup_count);
    case SpvBuiltInSubgroupId: return subgroup_id(r);
    case SpvBuiltInSubgroupLocalInvocationId: return ir_leaf(b, IR_LANE);
    case SpvBuiltInSubgroupEqMask:
    case SpvBuiltInSubgroupGeMask:
    case SpvBuiltInSubgroupGtMask:
    case SpvBuiltInSubgroupLeMask:
    case SpvBuiltInSubgroupLtMask: return component ? ir_u32(b, 0) : subgroup_mask(b, builtin);
    default: return NULL;
    }
}

/* ---- The invocation ---- */

static IrNode *load_state(Reader *r, IrVariable *variable, IrType type)
{
    return ir_variable_load(&r->builder, variable, ir_u32(&r->builder, 0), type);
}

static void store_state(Reader *r, IrVariable *variable, IrNode *value)
{
    ir_variable_store(&r->builder, variable, ir_u32(&r->builder, 0), value);
}

/* The size of a workgroup or patch; 0 for stages that run in batches. */
static uint32_t group_size(Reader *r)
{
    const ShaderInfo *info = r->info;
    uint32_t most_vertices = info->stage == STAGE_GEOMETRY ? MAX_GEOMETRY_VERTICES
                             : info->stage == STAGE_MESH   ? MAX_MESH_OUTPUTS
                                                           : MAX_PATCH_VERTICES;
    if (info->output_vertices > most_vertices || info->output_primitives > MAX_MESH_OUTPUTS ||
        info->invocations > MAX_GEOMETRY_INVOCATIONS)
        reject(r, "it has more vertices, primitives or invocations than the limits allow");
    /* The evaluation shader may state the patch size instead. */
    if (info->stage == STAGE_TESS_CONTROL)
        return info->output_vertices ? info->output_vertices : MAX_PATCH_VERTICES;
    if (!STAGES[info->stage].has_workgroups)
        return 0;
    uint64_t size = 1;
    for (uint32_t axis = 0; axis < 3; axis++)
        size *= MIN(info->workgroup_size[axis], MAX_WORKGROUP_INVOCATIONS + 1U);
    if (!size || size > MAX_WORKGROUP_INVOCATIONS)
        reject(r, "its workgroups do not have from 1 to %d invocations", MAX_WORKGROUP_INVOCATIONS);
    return (uint32_t)size;
}

void begin_stage(Reader *r)
{
    Builder *b = &r->builder;
    uint32_t size = group_size(r);
    r->shader->shows_idle_lanes |= r->info->stage == STAGE_FRAGMENT;
    r->shader->subgroup_count = MAX(1, DIVIDE_UP(size, LANES));
    ir_begin(b, IR_ITEMS, NULL);
    IrNode *number = lane_number(b, size ? subgroup_id(r) : ir_leaf(b, IR_ITEM));
    const StageFacts *stage = &STAGES[r->info->stage];
    ir_begin_when(b, stage->bind_point == BIND_RAYS
                         ? ray_lane_runs(r)
                         : ir_binary(b, IR_ULT, number,
                                     stage->has_workgroups ? ir_u32(b, size) : CALL_WORD(r, lane_count, 0)));

    r->discarded = ir_variable_create(r->shader, 1);
    r->emitted = ir_variable_create(r->shader, 1);
    r->in_strip = ir_variable_create(r->shader, 1);
    if (r->info->stage == STAGE_FRAGMENT) {
        r->is_helper = ir_variable_create(r->shader, 1);
        store_state(r, r->is_helper, ir_with(b, IR_IEQ, slot_input(r, SLOT_COVERAGE, IR_I32), 0));
    }
}

void end_stage(Reader *r)
{
    Builder *b = &r->builder;
    bool is_geometry = r->info->stage == STAGE_GEOMETRY;
    if (!b->terminated) {
        if (!is_geometry)
            write_outputs(r, NULL);
        IrNode *state = load_state(r, is_geometry ? r->emitted : r->discarded, IR_I32);
        ir_op(b, IR_OUTPUT, IR_VOID, is_geometry ? SLOT_EMITTED : SLOT_DISCARDED, 1, &state);
    }
    ir_end_when(b);
    ir_end(b);
}

static void discard_invocation(Reader *r, bool terminate)
{
    if (!r->is_helper)
        reject_instruction(r, "is only for fragment shaders");
    store_state(r, r->discarded, ir_u32(&r->builder, 1));
    if (terminate)
        ir_jump(&r->builder, r->invocation, NULL);
    else
        store_state(r, r->is_helper, ir_bool(&r->builder, true));
}

void end_invocation(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpIgnoreIntersectionKHR: end_with_verdict(r, VERDICT_IGNORE); break;
    case SpvOpTerminateRayKHR: end_with_verdict(r, VERDICT_TERMINATE); break;
    case SpvOpEmitMeshTasksEXT: emit_mesh_tasks(r); break;
    default: discard_invocation(r, true); break;
    }
}

void begin_side_effect(Reader *r)
{
    if (r->is_helper)
        ir_begin_when(&r->builder, ir_not(&r->builder, load_state(r, r->is_helper, IR_BOOL)));
}

void end_side_effect(Reader *r)
{
    if (r->is_helper)
        ir_end_when(&r->builder);
}

/* The variable `in_strip` has a bit for each stream. */
static void end_primitive(Reader *r, uint32_t stream)
{
    store_state(r, r->in_strip,
                ir_with(&r->builder, IR_AND, load_state(r, r->in_strip, IR_I32), ~(1U << stream)));
}

static void emit_vertex(Reader *r, uint32_t stream)
{
    Builder *b = &r->builder;
    if (r->info->stage != STAGE_GEOMETRY)
        reject_instruction(r, "is only for geometry shaders");
    IrNode *count = load_state(r, r->emitted, IR_I32);
    ir_begin_when(b, ir_with(b, IR_ULT, count, r->info->output_vertices));
    IrNode *index =
        ir_binary(b, IR_IADD, ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), r->info->output_vertices), count);
    Address record = {IR_CALL_FIELD(b, output_records, IR_I64),
                      ir_with(b, IR_IMUL, index, sizeof(SlotRecord)), NULL, IR_WORKER_LOCAL};
    write_outputs(r, &record);
    IrNode *in_strip = load_state(r, r->in_strip, IR_I32);
    _Static_assert(SLOT_STREAM == SLOT_STRIP_START + 1, "they are stored together");
    IrNode *marks[] = {ir_with(b, IR_AND, ir_not(b, in_strip), 1 << stream), ir_u32(b, stream)};
    ir_store(b, ir_advance(b, record, SLOT_STRIP_START * sizeof(uint32_t)), COUNT_OF(marks), marks);
    r->info->streams |= 1 << stream;
    store_state(r, r->in_strip, ir_with(b, IR_OR, in_strip, 1 << stream));
    store_state(r, r->emitted, ir_with(b, IR_IADD, count, 1));
    ir_end_when(b);
}

static void read_clock(Reader *r)
{
    Builder *b = &r->builder;
    IrNode *time = ir_op(b, IR_CLOCK, IR_I64, 0, 0, NULL);
    IrNode *halves[] = {ir_from_word(b, time, IR_I32),
                        ir_from_word(b, ir_with(b, IR_USHR, time, 32), IR_I32)};
    if (result_type(r)->scalar_count == 1)
        define_result(r, &time, 1);
    else
        define_result(r, halves, 2);
}

bool read_stage_instruction(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpEmitVertex: emit_vertex(r, 0); return true;
    case SpvOpEmitStreamVertex: emit_vertex(r, constant_at(r, 1) % MAX_STREAMS); return true;
    case SpvOpEndPrimitive: end_primitive(r, 0); return true;
    case SpvOpEndStreamPrimitive: end_primitive(r, constant_at(r, 1) % MAX_STREAMS); return true;
    /* A tile runs its fragments in order, so it is enough that no two of a pixel run together. */
    case SpvOpBeginInvocationInterlockEXT:
    case SpvOpEndInvocationInterlockEXT: r->info->interlocked = true; return true;
    case SpvOpSetMeshOutputsEXT: set_mesh_outputs(r); return true;
    case SpvOpReadClockKHR: read_clock(r); return true;
    case SpvOpDemoteToHelperInvocation: discard_invocation(r, false); return true;
    case SpvOpIsHelperInvocationEXT: {
        IrNode *is_helper = r->is_helper ? load_state(r, r->is_helper, IR_BOOL) : ir_bool(&r->builder, false);
        define_result(r, &is_helper, 1);
        return true;
    }
    default: return false;
    }
}
