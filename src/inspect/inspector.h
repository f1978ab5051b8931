#pragma once

#include "inspect.h"
#include "results.h"

#include <limits.h>
#include <sys/queue.h>

enum { MAX_LABEL_DEPTH = 32 };

typedef struct {
    char text[MAX_RESULT_NAME + 1];
} CleanName;

typedef struct Watched {
    InspectedResource resource; /* first, so that a handle's address serves as a key */
    TAILQ_ENTRY(Watched) link;

    /* For INLAY_IMAGES. */
    bool is_chosen, was_drawn_to;
    uint64_t hash;

    uint8_t *shadow; /* its bytes before the step; NULL until a step may write them */
} Watched;

/* What a queue is in the middle of. */
typedef struct {
    uint32_t label_depth; /* may exceed the limit */
    CleanName labels[MAX_LABEL_DEPTH];
    const char *next_name;

    uint64_t number;
    char title[MAX_LABEL_DEPTH * sizeof(CleanName)]; /* its labels */
    CleanName name, chosen_as;  /* the second is empty unless INLAY_PASSES has the step */
    const Rendering *rendering; /* NULL outside a pass */
    bool has_shadows;
} QueueProgress;

struct Inspector {
    const Settings *settings;
    pthread_mutex_t lock; /* over resources, and their memory */
    void *by_handle;      /* a tree of tsearch */
    TAILQ_HEAD(, Watched) resources;
    bool lost_track; /* memory ran out, so a step's outputs may be more than are known */
    QueueProgress queues[MAX_QUEUES];
};

/* ---- resources.c. The lock is held. ---- */

/* Each word that a step changed, with its place. Earlier contents would bring in differences from elsewhere.
 */
typedef struct {
    uint64_t hash;
    uint64_t start, end; /* of the bytes; equal if there are none */
} Change;

/* Before a step, and for each resource after it. */
void shadows_update(Inspector *inspector);
Change watched_take_change(Watched *watched);
Watched *watched_image_at(Inspector *inspector, const uint8_t *address); /* or NULL */
void watched_note_attachment(Watched *image, const Surface *surface, bool has_shadows);
uint64_t watched_hash(const Watched *watched);
uint64_t surface_hash(const Surface *surface);

/* ---- images.c ---- */

/* Counts one more of a series. False if that one is not to be written; otherwise gives its name. */
bool series_next(const Settings *settings, const char *prefix, const char *name, char stem[NAME_MAX + 1]);
/* Saves each level and plane that has some of these bytes. */
void image_save(const Settings *settings, const char *stem, const InspectedResource *image, uint64_t start,
                uint64_t end);
