/* Variables, pointers, loads, stores and atomics, with checks for bounds, races and unwritten memory. */
#include "machine.h"

enum { SEVERAL = UINT16_MAX, DESCRIPTOR_REGIONS = 1 }; /* region 0 is where null points */
typedef enum { READ, WRITE, ATOMIC } Access;

/* A pointer's 64 bits. The offset is lowest, so that adding to an address works. */
typedef union {
    uint64_t bits;
    struct {
        uint32_t offset;
        uint16_t region;
        uint8_t matrix_stride; /* 0 where matrices are packed */
        bool is_row_major;
    };
} Pointer;

static uint32_t add_region(Region region)
{
    if (m.region_count == MAX_REGIONS)
        stop("too many variables");
    m.regions[m.region_count] = region;
    return m.region_count++;
}

static uint32_t add_buffer_region(Binding binding, uint32_t element)
{
    Range range = binding_range(m.program, binding, element);
    return add_region((Region){
        .bytes = m.buffer + range.offset,
        .users = m.buffer_users + range.offset,
        .size = range.size,
        .storage = SpvStorageClassStorageBuffer,
    });
}

static uint32_t add_variable_region(const Entry *variable)
{
    SpvStorageClass storage = variable->words[3];
    if (storage == SpvStorageClassPushConstant)
        return add_region((Region){.bytes = m.push_constants, .size = PUSH_BYTES, .storage = storage});
    if (storage == SpvStorageClassStorageBuffer || storage == SpvStorageClassUniform)
        return variable->binding == BINDING_RECORD_ARRAY ? DESCRIPTOR_REGIONS
                                                         : add_buffer_region(variable->binding, 0);

    const Entry *type = variable->type->element;
    bool is_shared = storage == SpvStorageClassWorkgroup;
    uint32_t size = type->size, total = is_shared ? size : size * MAX_LANES;
    return add_region((Region){
        .bytes = temporary(total),
        .undefined = temporary(total),
        .users = is_shared ? temporary(size * sizeof(Users)) : NULL,
        .size = size,
        .lane_stride = is_shared ? 0 : size,
        .storage = storage,
    });
}

/* ---- Addressing ---- */

static Pointer step_into(Pointer pointer, const Entry *type, uint32_t index)
{
    const Entry *part = part_type(type, index);
    if (type->opcode == SpvOpTypeStruct) {
        const Member *member = &type->members[index];
        pointer.offset += member->offset;
        pointer.matrix_stride = member->matrix_stride;
        pointer.is_row_major = member->is_row_major;
    } else if (type->opcode == SpvOpTypeMatrix && pointer.matrix_stride) {
        pointer.offset += index * (pointer.is_row_major ? part->element->size : pointer.matrix_stride);
    } else if (type->opcode == SpvOpTypeVector && pointer.is_row_major) {
        pointer.offset += index * pointer.matrix_stride;
    } else {
        pointer.offset += index * (type->array_stride ? type->array_stride : part->size);
    }
    return pointer;
}

static Pointer pointer_in(uint32_t word, uint64_t lane)
{
    const Scalar *value = value_of(operand(word));
    return (Pointer){.bits = value->undefined & bit(lane) ? 0 : value->lanes[lane]};
}

static int64_t index_in(uint32_t word, uint64_t lane)
{
    return sign_extend(value_of(operand(word))->lanes[lane], operand(word)->type->width);
}

static bool is_descriptor_array(const Entry *type)
{
    return type->opcode == SpvOpTypeArray && type->element->opcode == SpvOpTypeStruct &&
           type->element->count && part_type(type->element, 0)->opcode == SpvOpTypeRuntimeArray;
}

/* Gives null for an index out of range, which is harmless until it is used. */
static Pointer follow_chain(uint64_t lane, bool has_element)
{
    Pointer pointer = pointer_in(3, lane);
    const Entry *type = operand(3)->type->element;
    for (uint32_t word = 4; word < length_of(m.instruction); word++) {
        int64_t index = index_in(word, lane);
        if (value_of(operand(word))->undefined & bit(lane))
            return (Pointer){0};
        if (word == 4 && has_element) {
            pointer.offset += (uint32_t)index * operand(3)->type->array_stride;
            continue;
        }
        if (index < 0 || index >= (type->count ? type->count : m.program->record_count))
            return (Pointer){0};
        if (!is_descriptor_array(type))
            pointer = step_into(pointer, type, index);
        else if (operand(2)->is_non_uniform || index == index_in(word, __builtin_ctzll(m.active)))
            pointer.region += index;
        else
            stop("a descriptor's index diverges without NonUniform");
        type = part_type(type, index);
    }
    return pointer;
}

static void run_access_chain(bool has_element)
{
    Scalar *result = value_of(operand(2));
    for_each_lane(lane, m.active) result->lanes[lane] = follow_chain(lane, has_element).bits;
    set_undefined(result, 0);
}

/* ---- Accesses ---- */

static bool is_another(uint16_t user, uint16_t self)
{
    return user && user != self;
}

/* Returns whether others have used atomics here. */
static bool note_user(Users *users, Access access, uint64_t lane)
{
    uint16_t self = m.first_invocation + lane + 1;
    if (is_another(users->writer, self) || (access != READ && is_another(users->reader, self)) ||
        (access != ATOMIC && is_another(users->atomic, self)))
        stop("two invocations race");
    uint16_t *user = access == READ ? &users->reader : access == WRITE ? &users->writer : &users->atomic;
    *user = is_another(*user, self) ? SEVERAL : self;
    return users->atomic == SEVERAL;
}

/* Moves one lane of a scalar. Nothing is reinterpreted in memory, so a scalar's first byte stands for it. */
static void move_scalar(Pointer pointer, uint32_t size, Scalar *value, uint64_t lane, Access access,
                        bool writes)
{
    const Region *region = &m.regions[pointer.region < m.region_count ? pointer.region : 0];
    if ((uint64_t)pointer.offset + size > region->size)
        stop("an access is out of bounds");
    if (writes && !region->undefined && (m.helpers & bit(lane)))
        return;
    size_t offset = pointer.offset + lane * region->lane_stride;
    bool is_contended = region->users && note_user(&region->users[offset], access, lane);
    if (!writes) {
        value->lanes[lane] = 0;
        memcpy(&value->lanes[lane], region->bytes + offset, size);
        bool is_undefined = is_contended || (region->undefined && region->undefined[offset]);
        value->undefined = (value->undefined & ~bit(lane)) | (is_undefined ? bit(lane) : 0);
        return;
    }
    memcpy(region->bytes + offset, &value->lanes[lane], size);
    if (region->undefined)
        region->undefined[offset] = (value->undefined & bit(lane)) != 0;
    else if (value->undefined & bit(lane))
        stop("an undefined value is stored in a buffer");
}

static void move(Pointer pointer, const Entry *type, Scalar *value, uint64_t lane, Access access)
{
    if (!type->count) {
        move_scalar(pointer, type->size, value, lane, access, access == WRITE);
        return;
    }
    for (uint32_t i = 0; i < type->count; value += part_type(type, i++)->scalars)
        move(step_into(pointer, type, i), part_type(type, i), value, lane, access);
}

static void move_lanes(uint32_t pointer_word, Scalar *value, Access access)
{
    const Entry *type = operand(pointer_word)->type->element;
    m.work += type->scalars / 2;
    for_each_lane(lane, m.active) move(pointer_in(pointer_word, lane), type, value, lane, access);
}

static uint64_t atomic_result(SpvOp opcode, uint64_t old, uint64_t given, uint64_t lane, uint32_t width)
{
    switch (opcode) {
    case SpvOpAtomicLoad: return old;
    case SpvOpAtomicCompareExchange: return old == value_of(operand(8))->lanes[lane] ? given : old;
    case SpvOpAtomicIIncrement: return old + 1;
    case SpvOpAtomicIDecrement: return old - 1;
    case SpvOpAtomicIAdd: return old + given;
    case SpvOpAtomicISub: return old - given;
    case SpvOpAtomicSMin: return combine(SIGNED_MIN, old, given, width);
    case SpvOpAtomicUMin: return combine(UNSIGNED_MIN, old, given, width);
    case SpvOpAtomicSMax: return combine(SIGNED_MAX, old, given, width);
    case SpvOpAtomicUMax: return combine(UNSIGNED_MAX, old, given, width);
    case SpvOpAtomicAnd: return old & given;
    case SpvOpAtomicOr: return old | given;
    case SpvOpAtomicXor: return old ^ given;
    default: return given;
    }
}

static void run_atomic(SpvOp opcode)
{
    const Entry *type = operand(1);
    uint32_t given_word = opcode == SpvOpAtomicCompareExchange ? 7 : 6;
    Scalar *old = value_of(operand(2)), updated = {0};
    if (given_word < length_of(m.instruction))
        updated = *value_of(operand(given_word));
    for_each_lane(lane, m.active)
    {
        move_scalar(pointer_in(3, lane), type->size, old, lane, ATOMIC, false);
        updated.lanes[lane] = atomic_result(opcode, old->lanes[lane], updated.lanes[lane], lane, type->width);
        move_scalar(pointer_in(3, lane), type->size, &updated, lane, ATOMIC, true);
    }
    set_undefined(old, old->undefined | m.helpers);
}

/* ---- Variables ---- */

static uint32_t pixel_x(uint64_t lane)
{
    return lane / 4 % (FRAME_SIDE / 2) * 2 + lane % 2;
}

static uint32_t pixel_y(uint64_t lane)
{
    return lane / 4 / (FRAME_SIDE / 2) * 2 + lane / 2 % 2;
}

static uint32_t built_in_component(SpvBuiltIn name, uint32_t axis, uint64_t lane)
{
    const uint32_t *size = m.program->size;
    uint32_t local[] = {lane % size[0], lane / size[0] % size[1], lane / size[0] / size[1]};
    switch (name) {
    case SpvBuiltInFragCoord: return encode_float((axis ? pixel_y(lane) : pixel_x(lane)) + 0.5, 32);
    case SpvBuiltInLocalInvocationIndex: return lane;
    case SpvBuiltInLocalInvocationId: return local[axis];
    case SpvBuiltInWorkgroupId: return m.workgroup[axis];
    case SpvBuiltInGlobalInvocationId: return m.workgroup[axis] * size[axis] + local[axis];
    case SpvBuiltInSubgroupSize: return m.subgroup_size;
    case SpvBuiltInSubgroupLocalInvocationId: return lane % m.subgroup_size;
    default: stop("the evaluator lacks a built-in");
    }
}

static void fill_built_in(const Entry *variable, Pointer pointer)
{
    uint32_t components =
        variable->built_in == SpvBuiltInFragCoord ? 2 : MIN(variable->type->element->scalars, 3);
    Scalar value = {0};
    for (uint32_t axis = 0; axis < components; axis++, pointer.offset += sizeof(uint32_t)) {
        for_each_lane(lane, m.active)
        {
            value.lanes[lane] = built_in_component(variable->built_in, axis, lane);
            move_scalar(pointer, sizeof(uint32_t), &value, lane, WRITE, true);
        }
    }
}

static void forget_users(Region *region)
{
    if (region->storage == SpvStorageClassWorkgroup)
        memset(region->users, 0, region->size * sizeof(Users));
}

static void start_variable(Entry *variable)
{
    if (!variable->region)
        variable->region = add_variable_region(variable);
    Pointer pointer = {.region = variable->region};
    Scalar *value = value_of(variable);
    for_each_lane(lane, m.active) value->lanes[lane] = pointer.bits;
    set_undefined(value, 0);

    Region *region = &m.regions[variable->region];
    if (!region->undefined)
        return;
    forget_users(region);
    for_each_lane(lane, region->lane_stride ? m.active : 1)
    {
        memset(region->undefined + lane * region->lane_stride, true, region->size);
        if (length_of(variable->words) > 4)
            move(pointer, variable->type->element, value_of(&m.entries[variable->words[4]]), lane, WRITE);
    }
    forget_users(region);
    if (region->storage == SpvStorageClassInput)
        fill_built_in(variable, pointer);
}

void start_memory(void)
{
    m.buffer_users = temporary(buffer_bytes(m.program) * sizeof(Users));
    m.region_count = DESCRIPTOR_REGIONS;
    for (uint32_t i = 0; i < RECORD_DESCRIPTORS; i++)
        add_buffer_region(BINDING_RECORD_ARRAY, i);
    Pointer records = {.region = DESCRIPTOR_REGIONS};
    for (uint32_t i = 0; i < PUSHED_ADDRESSES; i++)
        memcpy(m.push_constants + i * sizeof records, &records, sizeof records);
}

void start_workgroup_memory(void)
{
    for (uint32_t i = 0; i < m.variables.count; i++)
        start_variable(&m.entries[m.variables.words[i]]);
    for_each_lane(lane, m.program->is_fragment ? m.everyone : 0) if (pixel_x(lane) >= m.program->size[0] ||
                                                                     pixel_y(lane) >= m.program->size[1])
        m.helpers |= bit(lane);
}

void pass_barrier(void)
{
    for (uint32_t i = 0; i < m.region_count; i++)
        forget_users(&m.regions[i]);
}

void write_colours(void)
{
    Pointer output = {0};
    for (uint32_t i = 0; i < m.region_count; i++)
        if (m.regions[i].storage == SpvStorageClassOutput)
            output.region = i;
    for_each_lane(lane, m.everyone)
    {
        Scalar colour = {0};
        colour.lanes[lane] = CLEAR_COLOUR;
        if (m.alive & ~m.helpers & bit(lane))
            move_scalar(output, sizeof(uint32_t), &colour, lane, READ, false);
        if (colour.undefined)
            stop("a colour is undefined");
        size_t pixel = pixel_y(lane) * FRAME_SIDE + pixel_x(lane);
        memcpy(m.buffer + pixel * sizeof(uint32_t), &colour.lanes[lane], sizeof(uint32_t));
    }
}

static void run_copy(void)
{
    Scalar *value = temporary(operand(1)->type->element->scalars * sizeof *value);
    move_lanes(2, value, READ);
    move_lanes(1, value, WRITE);
}

bool run_memory(void)
{
    SpvOp opcode = opcode_of(m.instruction);
    switch (opcode) {
    case SpvOpVariable: start_variable(operand(2)); break;
    case SpvOpLoad: move_lanes(3, value_of(operand(2)), READ); break;
    case SpvOpStore: move_lanes(1, value_of(operand(2)), WRITE); break;
    case SpvOpAtomicStore: move_lanes(1, value_of(operand(4)), WRITE); break;
    case SpvOpCopyMemory: run_copy(); break;
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain: run_access_chain(false); break;
    case SpvOpPtrAccessChain: run_access_chain(true); break;
    default:
        if (opcode < SpvOpAtomicLoad || opcode > SpvOpAtomicXor)
            return false;
        run_atomic(opcode);
    }
    return true;
}
