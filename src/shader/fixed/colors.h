#pragma once

#include "shader_kernels.h"
#include "texels.h"

/* One vector of a ColorWrite. */
typedef struct {
    Builder *b;
    Value write; /* its address */
    Record state, format;
    Value vector;
} ColorCall;

void define_color_write(const ColorCall *call);
