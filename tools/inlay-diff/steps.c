/* Finds the first pass or dispatch that differs in two files of INLAY_STEPS. Names do not count, as they may
 * hold an address or a time. */
#include "diff.h"
#include "results.h"

#include <stdlib.h>

typedef struct {
    const char *kind, *title;
    char *outputs; /* between tabs; NULL for none */
} Step;

/* These cut the text up. False at its end. */
static bool take_step(char **lines, Step *step)
{
    char *line = *lines && **lines ? strsep(lines, "\n") : NULL;
    if (!line)
        return false;
    strsep(&line, "\t"); /* its number */
    step->kind = line ? strsep(&line, "\t") : "";
    step->title = line ? strsep(&line, "\t") : "";
    step->outputs = line;
    return true;
}

static bool take_output(Step *step, const char **what, const char **hash)
{
    char *field = strsep(&step->outputs, "\t"), *equals = field ? strrchr(field, '=') : NULL;
    if (equals)
        *equals = '\0';
    *what = field;
    *hash = equals ? equals + 1 : "";
    return field;
}

/* How the two differ, to be freed, or NULL. */
static char *compare_outputs(Step steps[2], const Pair *pair)
{
    for (;;) {
        const char *what[2], *hashes[2];
        bool has[2] = {take_output(&steps[0], &what[0], &hashes[0]),
                       take_output(&steps[1], &what[1], &hashes[1])};
        if (!has[0] && !has[1])
            return NULL;
        if (has[0] != has[1])
            return format_text("only in %s does it change %s", pair->paths[has[1]], what[has[1]]);
        if (strcmp(hashes[0], "?") == 0 || strcmp(hashes[1], "?") == 0)
            return format_text("its outputs are unknown, as memory ran out");
        if (strcmp(hashes[0], hashes[1]) != 0)
            return format_text("its %s differs", what[1]);
    }
}

static char *describe_step(const Step *step)
{
    return format_text(*step->title ? "%s \"%s\"" : "%s%s", step->kind, step->title);
}

static char *compare_next(Step steps[2], const bool has[2], const Pair *pair)
{
    if (has[0] != has[1])
        return format_text("%s ends before it", pair->paths[has[0]]);
    if (strcmp(steps[0].kind, steps[1].kind) != 0)
        return format_text("in %s it is a %s", pair->paths[0], steps[0].kind);
    return compare_outputs(steps, pair);
}

void compare_steps(Pair *pair, const Bytes files[2])
{
    char *copies[2], *lines[2];
    for (int side = 0; side < 2; side++)
        lines[side] = copies[side] = must(strdup((const char *)files[side].data + strlen(STEPS_HEADING)));
    for (uint64_t number = 1; !pair->first_step; number++) {
        Step steps[2];
        bool has[2] = {take_step(&lines[0], &steps[0]), take_step(&lines[1], &steps[1])};
        if (!has[0] && !has[1])
            break;
        char *difference = compare_next(steps, has, pair);
        if (!difference)
            continue;
        char *step = describe_step(&steps[has[1]]);
        pair->first_step = number;
        pair_judge(pair, VERDICT_DIFFERENT,
                   "%s %s: the first step that differs is step-%" PRIu64 ", a %s: %s", pair->paths[0],
                   pair->paths[1], number, step, difference);
        free(step);
        free(difference);
    }
    free(copies[0]);
    free(copies[1]);
}
