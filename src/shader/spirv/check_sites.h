/* What the files of check mode's instrumentation share. */
#pragma once

#include "debug_info.h"

/* Where a pointer came from. */
struct Origin {
    uint32_t variable;      /* its id */
    uint32_t block, member; /* the innermost structure entered, if any */
    uint32_t flags;         /* for its sites */
    bool is_payload;        /* of a task, which has no history */
    uint32_t set, number;
    const BindingLayout *binding;
    VkDescriptorType used_as;
    IrNode *element;        /* of the binding; of a buffer in a heap, its descriptor's address */
    IrNode *index, *length; /* an index that was out of bounds; the length is 0 in lanes without one */
    const IrNode **stores;  /* to each scalar of a small local, the one most likely to precede a load */
};

typedef struct Loaded Loaded;
typedef struct OutputStore OutputStore;

struct Checks {
    const DebugInfo *debug;
    uint64_t module_hash;
    uint32_t shader;                /* the offset of the CheckedShader */
    uint32_t traits, granule_bytes; /* for that */
    IrNode *is_watched;             /* whether this workgroup is, closely; NULL if all are */
    const Loaded *loaded;
    OutputStore *output_stores;
    /* Origins on their way from check_stored and to check_loaded; NULL for none. */
    IrNode *stored[SITE_COMPONENTS], *found[SITE_COMPONENTS];
    /* Neighbouring sites mostly share these. */
    const char *last_file;
    uint32_t last_file_text;
};

static inline bool has_hook(const Reader *r, uint32_t any)
{
    return r->checks && r->source->hooks & any;
}

/* ---- check.c. These fill in the rest of `site`. `origin` may be NULL. ---- */

uint32_t add_site(Reader *r, CheckSite site, const Origin *origin); /* returns its offset */
/* Gives whether each lane may go on. */
IrNode *emit_site(Reader *r, CheckSite site, const Origin *origin, uint32_t count, IrNode **operands);

/* ---- check_values.c ---- */

void trace_local(Reader *r, IrVariable *variable, Origin *origin); /* that has no initialiser */
/* Reports the lanes in which `culprit`, the origin of a value, is not 0. */
void check_use(Reader *r, CheckSite site, const Origin *origin, IrNode *culprit);
void check_texel(Reader *r, const Origin *origin, uint32_t flags, IrNode *image,
                 IrNode *const *arguments); /* to be written */
