/* The pages of a device's larger allocations. Thread-safe. */
#pragma once

#include "base.h"

enum { MAX_SPARE_MAPPINGS = 32 };

typedef struct {
    uint8_t *address;
    size_t size;
} Mapping;

/* Some programs allocate and free their images in every frame. Faulting fresh pages in costs ten times what
 * clearing old ones does, so some are kept. */
typedef struct {
    pthread_mutex_t lock;
    Mapping spares[MAX_SPARE_MAPPINGS]; /* the oldest first */
    uint32_t count;
    size_t bytes;
} Pages;

void pages_init(Pages *pages);
void pages_destroy(Pages *pages);

/* Zeros, or NULL. Sizes are whole pages. */
uint8_t *pages_take(Pages *pages, size_t size);
void pages_give_back(Pages *pages, Mapping mapping);
