/* What the parts of inlay-diff share. Side 0 is the golden one. */
#pragma once

#include "picture.h"

#include <limits.h>
#include <stdio.h>

typedef enum { SAME, DIFFERENT, TROUBLE } Outcome; /* the exit status; the highest counts */

enum { MAX_REGIONS = 64 };

typedef struct {
    uint32_t x, y, width, height;
} Region;

typedef struct {
    const char *inputs[2];
    double tolerance;       /* of 255 */
    double threshold, flip; /* negative if not given */
    double allowed;         /* differing pixels */
    bool allows_a_share;    /* `allowed` is a percentage */
    bool limits_pixels;     /* some option said which pixels, or how many, may differ */
    bool ignores_transparent, updates;
    const char *mask, *output;
    uint32_t region_count;
    Region regions[MAX_REGIONS];
    const char *json, *junit, *html;
} Options;

typedef enum {
    VERDICT_MATCH,
    VERDICT_DIFFERENT,
    VERDICT_MISSING, /* from the new side */
    VERDICT_NEW,     /* missing from the golden side */
    VERDICT_UPDATED,
    VERDICT_TROUBLE,
    VERDICT_COUNT,
} Verdict;

extern const char *const VERDICT_NAMES[VERDICT_COUNT];

typedef struct {
    size_t compared, differing; /* pixels; none are compared unless the sizes agree */
    double largest_error;
    uint32_t worst_x, worst_y, worst_channel;
    double flip; /* its mean; negative if it was not measured */
} Measures;

typedef enum { VIEW_GOLDEN, VIEW_NEW, VIEW_DIFFERENCE, VIEW_COUNT } ViewKind;

/* Two files of one name, of which one may be missing. It owns its texts. */
typedef struct {
    char *name, *paths[2];
    bool exists[2];
    char *output; /* where its differences would be drawn */
    bool was_drawn;
    Verdict verdict;
    char *message; /* NULL for a match */
    Measures measures;
    uint64_t first_step;     /* that differs, of two lists of steps; or 0 */
    uint32_t width, height;  /* the larger of each */
    Bytes views[VIEW_COUNT]; /* PNG files, for the HTML report */
} Pair;

typedef struct {
    Pair *items;
    size_t count;
} Pairs;

/* ---- pairs.c ---- */

Pairs pairs_find(const Options *options);
void pairs_free(Pairs pairs);
Outcome pair_outcome(const Pair *pair);
void pair_judge(Pair *pair, Verdict verdict, const char *format, ...) PRINTF_LIKE(3, 4);

/* ---- files.c. Those that return false set errno. ---- */

void *must(void *memory); /* exits if it is NULL */
char *format_text(const char *format, ...) PRINTF_LIKE(1, 2);
char *join_path(const char *folder, const char *name);
bool has_suffix(const char *name, const char *suffix); /* in either case */
bool is_folder(const char *path);
bool is_same_file(const char *first, const char *second);
bool read_whole(const char *path, Bytes *bytes); /* a zero follows them */
bool write_whole(const char *path, Bytes bytes);
bool replace_whole(const char *path, Bytes bytes); /* all or nothing */

/* What a picture of differences says of itself: only one that still has its name is ours to remove. */
char *mark_for(const char *path);
bool remove_old_differences(const Options *options);

/* ---- Comparing. These judge the pair. ---- */

void compare_pair(const Options *options, Pair *pair);
void compare_steps(Pair *pair, const Bytes files[2]);

/* ---- views.c: 8-bit RGBA, to be freed ---- */

typedef struct {
    bool is_ignored, differs;
    uint8_t error;
} PixelMark;

/* `other` may be NULL. Pictures that are not colours are scaled to the range of the two. */
uint8_t *view_of_picture(const Picture *picture, const Picture *other);
uint8_t *view_of_differences(const Picture *golden, const PixelMark *marks, const float *flip);

/* ---- Reports ---- */

typedef void Reporter(FILE *out, const Options *options, Pairs pairs);
Reporter report_json, report_junit, report_html;

size_t count_verdicts(Pairs pairs, Verdict verdict);
void put_markup(FILE *out, const char *text); /* as text in XML or HTML, or in an attribute's quotes */
