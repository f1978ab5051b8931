/* Between directions and faces, as in the spec's "Cube Map Face Selection". */
#include "image.h"

static Value flip_sign(Value value, Value sign)
{
    return as_float(bit_xor(as_bits(value), sign));
}

Face face_of(const Value direction[3])
{
    Value x = unary(IR_FABS, direction[0]), y = unary(IR_FABS, direction[1]),
          z = unary(IR_FABS, direction[2]);
    Face face = {.on_z = both(float_at_most(x, z), float_at_most(y, z))};
    face.on_y = both(float_at_most(x, y), invert(face.on_z));
    Value major = choose(face.on_z, direction[2], choose(face.on_y, direction[1], direction[0]));
    face.sign = bit_and(as_bits(major), INT32_MIN);
    return face;
}

Value face_index(Face face)
{
    return add(choose(face.on_z, 4, choose(face.on_y, 2, 0)), shift_right(face.sign, 31));
}

void onto_face(Face face, const Value direction[3], Value local[3])
{
    Value x = direction[0], y = direction[1], z = direction[2];
    local[0] = choose(face.on_y, x, flip_sign(choose(face.on_z, x, unary(IR_FNEG, z)), face.sign));
    local[1] = choose(face.on_y, flip_sign(z, face.sign), unary(IR_FNEG, y));
    local[2] = flip_sign(choose(face.on_z, z, choose(face.on_y, y, x)), face.sign);
}

static void off_face(Face face, const Value local[3], Value direction[3])
{
    Value across = flip_sign(local[0], face.sign), out = flip_sign(local[2], face.sign);
    direction[0] = choose(face.on_z, across, choose(face.on_y, local[0], out));
    direction[1] = choose(face.on_y, out, unary(IR_FNEG, local[1]));
    direction[2] =
        choose(face.on_z, out, choose(face.on_y, flip_sign(local[1], face.sign), unary(IR_FNEG, across)));
}

/* In units of half a texel from the cube's centre, such texels are the furthest out along a new axis. */
Value cross_edge(Face face, Value size, Value texels[2])
{
    Value local[3] = {[2] = to_float(size)}, direction[3], last = subtract(size, 1);
    for (uint32_t axis = 0; axis < 2; axis++)
        local[axis] = to_float(subtract(multiply(texels[axis], 2), last));
    off_face(face, local, direction);
    face = face_of(direction);
    onto_face(face, direction, local);
    for (uint32_t axis = 0; axis < 2; axis++)
        texels[axis] = clamp(shift_signed(add(round_to_int(local[axis]), last), 1), 0, last);
    return face_index(face);
}
