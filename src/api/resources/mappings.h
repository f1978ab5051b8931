/* The mappings that sparse resources are made of. Linux limits their number, and a process that reaches the
 * limit can no longer allocate or start a thread. So all devices together keep to a share of it. Thread-safe.
 */
#pragma once

#include "base.h"

/* False, with a message, if the share has no room for `count` more. */
bool mappings_reserve(size_t count);
void mappings_release(size_t count);

/* Zeros whose pages can be mapped again, or NULL. They count as one mapping. */
uint8_t *shareable_create(size_t size);
/* Frees the pages, even where they are still mapped. Those places then hold zeros. */
void shareable_destroy(uint8_t *address, size_t size);

/* Replaces what is at `to` by the pages at `from`, which are shareable or those of a file. */
bool map_again(uint8_t *to, uint8_t *from, size_t size);
/* Zeros that cost no memory until they are written, in place of what is at `to`, or anywhere for NULL. NULL
 * if it fails. */
uint8_t *map_zeros(uint8_t *to, size_t size);
