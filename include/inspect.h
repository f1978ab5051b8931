/* What golden tests see of a program: INLAY_IMAGES, INLAY_PASSES and INLAY_STEPS. A step is a pass or a
 * dispatch. Everything here is thread-safe, and fails only by reporting that a result is missing. */
#pragma once

#include "exec.h"

/* ---- Pictures, in the folder of results. Each adds its suffix to `stem`. ---- */

/* Without loss, as PNG or OpenEXR. Samples, and then layers, lie below one another. */
void picture_save(const Settings *settings, const char *stem, const Surface *surface);
/* The first layer as a window shows it over black: 8-bit RGB. The format is normalised. */
void picture_save_as_shown(const Settings *settings, const char *stem, const Surface *surface);

/* ---- An inspector watches one device. ---- */

typedef struct Inspector Inspector;

static inline bool settings_need_inspector(const Settings *settings)
{
    return settings->images[0] || settings->passes[0] || settings->steps;
}

Inspector *inspector_create(const Settings *settings); /* NULL when memory runs out */
void inspector_destroy(Inspector *inspector);          /* takes NULL */

/* A buffer or an image that has its memory. Handles are never followed, and names outlive the inspector. */
typedef struct {
    const void *handle, *memory;
    const char *name; /* may be NULL */
    uint8_t *address;
    uint64_t size;
    bool shaders_may_write;
    uint32_t plane_count; /* 0 for a buffer; they follow one another */
    PlaneLayout planes[MAX_PLANES];
} InspectedResource;

void inspector_add(Inspector *inspector, const InspectedResource *resource);
/* These two ignore a handle that was never added. */
void inspector_rename(Inspector *inspector, const void *handle, const char *name);
void inspector_remove(Inspector *inspector, const void *handle);
void inspector_remove_memory(Inspector *inspector, const void *memory); /* before its bytes go */

/* ---- Commands. Each takes an Inspection, and needs the commands before it to have finished. ---- */

typedef struct {
    Inspector *inspector;
    const void *subject; /* lasts as long as the command */
} Inspection;

CommandFunction inspect_label;        /* its text, or NULL to end the latest */
CommandFunction inspect_name;         /* the name of the next step, or NULL */
CommandFunction inspect_begin_step;   /* the Rendering of a pass, or NULL for a dispatch */
CommandFunction inspect_side_effects; /* before draws that may write more than their attachments */
CommandFunction inspect_end_step;
CommandFunction inspect_images; /* at the end of a primary command buffer */
