#include "values.h"

#include <assert.h>

static Value wrap(Builder *b, IrNode *node)
{
    return (Value){.b = b, .node = node};
}

Value integer(Builder *b, uint32_t number)
{
    return wrap(b, ir_u32(b, number));
}

Value real(Builder *b, float number)
{
    return wrap(b, ir_float(b, IR_F32, number));
}

Value truth(Builder *b, bool holds)
{
    return wrap(b, ir_bool(b, holds));
}

Value lane_index(Builder *b)
{
    return wrap(b, ir_leaf(b, IR_LANE));
}

Value parameter(Builder *b, uint32_t index, IrType type)
{
    assert(index < IR_MAX_PARAMETERS);
    return wrap(b, ir_convert(b, IR_URESIZE, type, ir_op(b, IR_PARAMETER, IR_I64, index, 0, NULL)));
}

/* ---- Arithmetic ---- */

static IrNode *node_of(Builder *b, Value value, IrType type)
{
    if (value.node)
        return value.node;
    return ir_is_float(type) ? ir_float(b, type, value.literal)
                             : ir_constant(b, type, (uint64_t)(int64_t)value.literal);
}

Value operate(IrOp on_integers, IrOp on_floats, Value x, Value y)
{
    Value typed = x.node ? x : y;
    assert(typed.node);
    Builder *b = typed.b;
    IrType type = typed.node->type;
    return wrap(b, ir_binary(b, ir_is_float(type) ? on_floats : on_integers, node_of(b, x, type),
                             node_of(b, y, type)));
}

Value choose_value(Value condition, Value chosen, Value otherwise)
{
    Builder *b = condition.b;
    IrType type = chosen.node ? chosen.node->type : otherwise.node ? otherwise.node->type : IR_I32;
    return wrap(b, ir_select(b, condition.node, node_of(b, chosen, type), node_of(b, otherwise, type)));
}

Value invert(Value x)
{
    return wrap(x.b, ir_not(x.b, x.node));
}

Value unary(IrOp op, Value x)
{
    return wrap(x.b, ir_unary(x.b, op, x.node));
}

Value round_down(Value x)
{
    if (!is_for_sse2(x.b))
        return unary(IR_FLOOR, x);
    Value nearest = as_float(bit_or(as_bits(to_float(round_to_int(x))), bit_and(as_bits(x), INT32_MIN)));
    Value whole = choose(less(x, nearest), subtract(nearest, 1), nearest);
    return choose(less(unary(IR_FABS, x), 0x1p23), whole, x);
}

Value round_to_int(Value x)
{
    return wrap(x.b, ir_op(x.b, IR_ROUND_TO_INT, IR_I32, 0, 1, &x.node));
}

Value to_float(Value x)
{
    return wrap(x.b, ir_convert(x.b, IR_S_TO_FLOAT, IR_F32, x.node));
}

Value as_float(Value bits)
{
    return wrap(bits.b, ir_convert(bits.b, IR_BITCAST, IR_F32, bits.node));
}

Value as_bits(Value x)
{
    return wrap(x.b, ir_convert(x.b, IR_BITCAST, IR_I32, x.node));
}

Value resize(Value x, IrType type)
{
    return wrap(x.b, ir_convert(x.b, IR_URESIZE, type, x.node));
}

Value low_bits(Value count)
{
    return shift_right(UINT32_MAX, subtract(32, count));
}

Value exact_multiply_add(Value x, Value y, Value z)
{
    return is_for_sse2(x.b) ? add(multiply(x, y), z) : wrap(x.b, ir_fma(x.b, x.node, y.node, z.node));
}

Value pick(Value index, const Value *values, uint32_t count)
{
    Value picked = values[count - 1];
    for (uint32_t i = count - 1; i--;)
        picked = choose(equal(index, i), values[i], picked);
    return picked;
}

/* ---- Across lanes ---- */

uint32_t all_lanes(const Builder *b)
{
    return (1U << lane_count(b)) - 1;
}

Value lanes_where(Value condition)
{
    Builder *b = condition.b;
    return is_known(condition) ? choose(condition, all_lanes(b), 0)
                               : wrap(b, ir_op(b, IR_LANE_BITS, IR_I32, 0, 1, &condition.node));
}

Value lanes_of_mask(Value mask)
{
    return has_bits(mask, shift_left(1, lane_index(mask.b)));
}

Value in_any_lane(Value condition)
{
    return nonzero(lanes_where(condition));
}

Value in_all_lanes(Value condition)
{
    return equal(lanes_where(condition), all_lanes(condition.b));
}

Value value_in_lane(Value x, Value lane)
{
    return wrap(x.b,
                ir_op(x.b, IR_SHUFFLE, x.node->type, 0, 2, (IrNode *[]){x.node, node_of(x.b, lane, IR_I32)}));
}

Value permute(Value x, uint32_t (*source)(uint32_t lane, uint32_t argument), uint32_t argument)
{
    return wrap(x.b, ir_permute(x.b, x.node, source, argument));
}

/* ---- Vectors ---- */

Value batch_of(Value vector)
{
    return shift_right(vector, __builtin_ctz(vectors_per_batch(vector.b)));
}

Value first_lane_of(Value vector)
{
    return multiply(bit_and(vector, vectors_per_batch(vector.b) - 1), lane_count(vector.b));
}

Value address_of_vector(Value batches, size_t batch_bytes, Value vector)
{
    return advance(batches, add(multiply(batch_of(vector), batch_bytes),
                                multiply(first_lane_of(vector), sizeof(uint32_t))));
}

/* ---- Memory ---- */

Value advance_value(Value address, Value bytes)
{
    Builder *b = address.b;
    return add(address, wrap(b, ir_convert(b, IR_URESIZE, IR_I64, node_of(b, bytes, IR_I64))));
}

Value constant_table(Builder *b, const void *entries, uint32_t bytes)
{
    IrShader *shader = b->shader;
    const uint8_t *earlier = memmem(shader->constant_data, shader->constant_bytes, entries, bytes);
    assert(bytes % sizeof(Lanes) == 0);
    uint32_t offset =
        earlier ? earlier - shader->constant_data : ir_add_constant_data(shader, entries, bytes);
    return advance(wrap(b, ir_leaf(b, IR_CONSTANT_DATA)), offset);
}

Value look_up(Value table, Value index, uint32_t entries)
{
    return wrap(table.b, ir_op(table.b, IR_LOOKUP, IR_I32, entries, 2, (IrNode *[]){table.node, index.node}));
}

Value look_up_in_pair(const Value halves[2], Value index)
{
    return wrap(index.b, ir_op(index.b, IR_LOOKUP, IR_I32, (uint64_t)2 * LANES, 3,
                               (IrNode *[]){halves[0].node, index.node, halves[1].node}));
}

Value look_up_halves(Value table, Value indices)
{
    return wrap(table.b,
                ir_op(table.b, IR_LOOKUP_HALVES, IR_I32, 0, 2, (IrNode *[]){table.node, indices.node}));
}

Value load_scalar(Value address, IrType type)
{
    return wrap(address.b, ir_load_field(address.b, address.node, 0, type));
}

static Address lanes_at(Value address, uint32_t flags)
{
    return (Address){address.node, multiply(lane_index(address.b), sizeof(uint32_t)).node, .flags = flags};
}

Value load_lanes(Value address, IrType type)
{
    return wrap(address.b, ir_load_scalar(address.b, lanes_at(address, IR_READ_ONLY), type));
}

void store_scalar(Value address, Value value)
{
    ir_store(address.b, (Address){address.node, ir_u32(address.b, 0)}, 1, &value.node);
}

void store_lanes(Value address, Value value)
{
    ir_store(address.b, lanes_at(address, 0), 1, &value.node);
}

void emit_operation(IrOp op, uint64_t immediate, const Value *operands, uint32_t count, Value *results,
                    uint32_t result_count)
{
    Builder *b = operands[0].b;
    IrNode *nodes[IR_MAX_OPERANDS];
    for (uint32_t i = 0; i < count; i++)
        nodes[i] = operands[i].node;
    IrNode *node = ir_op(b, op, result_count ? IR_I32 : IR_VOID, immediate, count, nodes);
    for (uint32_t i = 0; i < result_count; i++)
        results[i] = wrap(b, ir_extract(b, node, i));
}

Value record_integer(Record record, size_t offset, size_t size)
{
    Builder *b = record.address.b;
    uint32_t number = 0;
    assert(size <= sizeof number);
    if (!record.known || (record.open && ((const uint8_t *)record.open)[offset]))
        return resize(load_scalar(advance(record.address, offset), ir_integer_type(8 * size)), IR_I32);
    memcpy(&number, (const uint8_t *)record.known + offset, size);
    return integer(b, number);
}
