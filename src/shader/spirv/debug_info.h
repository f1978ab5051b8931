/* Names and source lines, for reports. Nothing here rejects a module: what is damaged counts as absent. */
#pragma once

#include "reader.h"

typedef struct DebugInfo DebugInfo;

typedef struct {
    const char *file; /* may be empty */
    uint32_t line;    /* 0 if unknown */
} SourcePlace;

DebugInfo *debug_info_read(Reader *r);
SourcePlace debug_info_place(const Reader *r, const DebugInfo *info); /* of the current instruction */
/* Empty if there is none. `member` may be WHOLE. */
const char *debug_info_name(const Reader *r, const DebugInfo *info, uint32_t id, int64_t member);
