/* What shaders take of fixed function into their own code. */
#pragma once

#include "../builder.h"
#include "texture.h"

/* A texel of one word. Integers come as floats that have their bits. */
void ir_decode_texel(Builder *b, const Format *format, IrNode *word, IrNode *channels[4]);
