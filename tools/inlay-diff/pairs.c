/* Which files are compared with which. */
#include "diff.h"
#include "results.h"

#include <dirent.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

const char *const VERDICT_NAMES[VERDICT_COUNT] = {
    [VERDICT_MATCH] = "match", [VERDICT_DIFFERENT] = "different", [VERDICT_MISSING] = "missing",
    [VERDICT_NEW] = "new",     [VERDICT_UPDATED] = "updated",     [VERDICT_TROUBLE] = "trouble",
};

Outcome pair_outcome(const Pair *pair)
{
    if (pair->verdict == VERDICT_MATCH || pair->verdict == VERDICT_UPDATED)
        return SAME;
    return pair->verdict == VERDICT_TROUBLE ? TROUBLE : DIFFERENT;
}

void pair_judge(Pair *pair, Verdict verdict, const char *format, ...)
{
    char *message;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&message, format, arguments);
    va_end(arguments);
    free(pair->message); /* only now, as it may be an argument */
    pair->message = must(length < 0 ? NULL : message);
    pair->verdict = verdict;
}

void pairs_free(Pairs pairs)
{
    for (Pair *pair = pairs.items; pair != pairs.items + pairs.count; pair++) {
        void *owned[] = {pair->name, pair->paths[0], pair->paths[1], pair->output, pair->message};
        for (size_t index = 0; index < COUNT_OF(owned); index++)
            free(owned[index]);
        for (ViewKind kind = 0; kind < VIEW_COUNT; kind++)
            free(pair->views[kind].data);
    }
    free(pairs.items);
}

/* `name` lies within the inputs, and is empty for the inputs themselves. */
static Pair *add_pair(Pairs *pairs, const Options *options, const char *name)
{
    pairs->items = must(reallocarray(pairs->items, pairs->count + 1, sizeof *pairs->items));
    Pair *pair = &pairs->items[pairs->count++];
    char *output = join_path(options->output, name);
    *pair = (Pair){
        .name = format_text("%s", *name ? name : options->inputs[1]),
        .paths = {join_path(options->inputs[0], name), join_path(options->inputs[1], name)},
        .exists = {true, true},
        .output = format_text("%s%s", output, has_suffix(name, ".exr") ? ".png" : ""),
        .measures.flip = -1,
    };
    free(output);
    return pair;
}

static void add_trouble(Pairs *pairs, const Options *options, const char *name, int side, const char *problem)
{
    Pair *pair = add_pair(pairs, options, name);
    pair_judge(pair, VERDICT_TROUBLE, "%s: %s", pair->paths[side], problem);
}

/* ---- Folders ---- */

typedef struct {
    struct dirent **entries;
    int count, next;
} Listing;

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

static bool is_comparable(const char *name)
{
    return has_suffix(name, ".png") || has_suffix(name, ".exr") ||
           (text_starts_with(name, STEPS_PREFIX) && has_suffix(name, ".txt"));
}

/* The next name of two sorted listings, and which of them have it. NULL at their end. */
static const char *merge_next(Listing listings[2], bool has[2])
{
    const char *names[2];
    for (int side = 0; side < 2; side++) {
        const Listing *listing = &listings[side];
        names[side] = listing->next < listing->count ? listing->entries[listing->next]->d_name : NULL;
    }
    const char *name = !names[1] || (names[0] && strcmp(names[0], names[1]) < 0) ? names[0] : names[1];
    for (int side = 0; side < 2; side++) {
        has[side] = names[side] && strcmp(names[side], name) == 0;
        listings[side].next += has[side];
    }
    return name;
}

static void add_folder(Pairs *pairs, const Options *options, const char *folder);

static void add_entry(Pairs *pairs, const Options *options, const char *folder, const char *entry,
                      const bool has[2])
{
    char *name = join_path(folder, entry);
    bool is_subfolder = false, is_ours = false;
    for (int side = 0; side < 2; side++) {
        char *path = join_path(options->inputs[side], name);
        is_subfolder |= is_folder(path);
        is_ours |=
            is_same_file(path, options->output) || (options->mask && is_same_file(path, options->mask));
        free(path);
    }
    if (!is_ours && is_subfolder)
        add_folder(pairs, options, name);
    else if (!is_ours && is_comparable(entry))
        memcpy(add_pair(pairs, options, name)->exists, has, 2 * sizeof *has);
    free(name);
}

/* One side may lack it, and then counts as empty. */
static void add_folder(Pairs *pairs, const Options *options, const char *folder)
{
    Listing listings[2] = {0};
    bool has[2], readable = true;
    for (int side = 0; side < 2; side++) {
        char *path = join_path(options->inputs[side], folder);
        listings[side].count = scandir(path, &listings[side].entries, is_visible, alphasort);
        if (listings[side].count < 0 && errno != ENOENT) {
            add_trouble(pairs, options, folder, side, strerror(errno));
            readable = false;
        }
        free(path);
    }
    for (const char *entry; readable && (entry = merge_next(listings, has));)
        add_entry(pairs, options, folder, entry, has);
    for (int side = 0; side < 2; side++) {
        for (int index = 0; index < listings[side].count; index++)
            free(listings[side].entries[index]);
        free(listings[side].entries);
    }
}

Pairs pairs_find(const Options *options)
{
    Pairs pairs = {0};
    const char *const *inputs = options->inputs;
    bool creates_golden = options->updates && access(inputs[0], F_OK) != 0 && errno == ENOENT;
    if (!is_folder(inputs[0]) && !is_folder(inputs[1])) {
        add_pair(&pairs, options, "")->exists[0] = !creates_golden;
        return pairs;
    }
    for (int side = creates_golden; side < 2; side++)
        if (!is_folder(inputs[side]))
            add_trouble(&pairs, options, "", side,
                        access(inputs[side], F_OK) != 0 ? strerror(errno) : "not a folder, as the other is");
    if (!pairs.count)
        add_folder(&pairs, options, "");
    if (!pairs.count)
        add_trouble(&pairs, options, "", 0, "neither folder holds a PNG file, nor any other result");
    return pairs;
}
