/* What ray queries and the stages of ray tracing pipelines share. */
#pragma once

#include "reader.h"

/* The lane's word in the Lanes at `field`; or its 64 bits in the LaneAddresses there. */
IrNode *load_lane(Reader *r, Address structure, size_t field, IrType type);
void store_lane(Reader *r, Address structure, size_t field, IrNode *value);

/* A component of what a ray built-in holds, for one of a query's two RayHits; NULL for other built-ins. */
IrNode *ray_property(Reader *r, Address query, Address hits, SpvBuiltIn builtin, uint32_t component);

enum { PROPERTY_RECORD_OFFSET = SpvBuiltInMax - 1 }; /* only a query can ask for it */

enum { RAY_WORDS = sizeof(Rays) / sizeof(Lanes) };

/* A Rays, from the operands at `scene` (with the flags and the mask) and at `origin` (with the rest). */
void read_rays(Reader *r, uint32_t scene, uint32_t origin, IrNode *words[RAY_WORDS]);

/* `memory` is the same in all lanes. */
IrNode *call_ray_function(Reader *r, RayFunctionKind function, Address memory, uint32_t count,
                          IrNode *const *arguments);

/* Private memory of the subgroup, which starts as zeros. Returns where it is in the frame. */
uint32_t reserve_in_frame(Reader *r, uint64_t bytes);
