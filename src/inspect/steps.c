/* INLAY_STEPS and INLAY_PASSES: the outputs of each pass and dispatch. A step's line has fields between tabs:
 * its number, its kind, its labels and name, and then WHAT=HASH for each output. */
#include "inspector.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

/* Of a step that is ending. */
typedef struct {
    Inspector *inspector;
    const QueueProgress *progress;
    FILE *line;              /* NULL without INLAY_STEPS */
    char stem[NAME_MAX + 1]; /* empty unless it gets pictures */
} Outputs;

static QueueProgress *progress_of(const Executor *executor, const Inspection *inspection)
{
    return &inspection->inspector->queues[executor->queue_number];
}

static CleanName clean(const char *name)
{
    CleanName cleaned;
    result_name_clean(name ? name : "", "", cleaned.text);
    return cleaned;
}

static void consider_name(const Inspector *inspector, QueueProgress *progress, const CleanName *name)
{
    if (!progress->chosen_as.text[0] && name->text[0] &&
        patterns_match(inspector->settings->passes, name->text))
        progress->chosen_as = *name;
}

/* ---- Before ---- */

void inspect_label(Executor *executor, const void *arguments)
{
    const Inspection *inspection = arguments;
    QueueProgress *progress = progress_of(executor, inspection);
    if (!inspection->subject) {
        progress->label_depth -= progress->label_depth > 0;
        return;
    }
    CleanName label = clean(inspection->subject);
    if (progress->label_depth < MAX_LABEL_DEPTH)
        progress->labels[progress->label_depth] = label;
    progress->label_depth++;
    /* Some programs label a pass from the inside. */
    if (progress->rendering)
        consider_name(inspection->inspector, progress, &label);
    if (progress->rendering && !progress->name.text[0])
        progress->name = label;
}

void inspect_name(Executor *executor, const void *arguments)
{
    const Inspection *inspection = arguments;
    progress_of(executor, inspection)->next_name = inspection->subject;
}

void inspect_side_effects(Executor *executor, const void *arguments)
{
    const Inspection *inspection = arguments;
    Inspector *inspector = inspection->inspector;
    QueueProgress *progress = progress_of(executor, inspection);
    if (progress->has_shadows || !(inspector->settings->steps || progress->chosen_as.text[0]))
        return;
    pthread_mutex_lock(&inspector->lock);
    shadows_update(inspector);
    pthread_mutex_unlock(&inspector->lock);
    progress->has_shadows = true;
}

/* The labels that are open now, since some may end inside a pass. */
static void note_labels(QueueProgress *progress)
{
    char *end = progress->title;
    *end = '\0';
    for (uint32_t depth = 0; depth < MIN(progress->label_depth, MAX_LABEL_DEPTH); depth++)
        end = stpcpy(stpcpy(end, depth ? "/" : ""), progress->labels[depth].text);
}

void inspect_begin_step(Executor *executor, const void *arguments)
{
    static _Atomic uint64_t counts[MAX_QUEUES]; /* through all the devices of a process */
    const Inspection *inspection = arguments;
    QueueProgress *progress = progress_of(executor, inspection);
    progress->number = atomic_fetch_add(&counts[executor->queue_number], 1) + 1;
    progress->rendering = inspection->subject;
    progress->name = clean(progress->next_name);
    progress->next_name = NULL;
    progress->has_shadows = false;
    note_labels(progress);

    CleanName numbered;
    snprintf(numbered.text, sizeof numbered.text, "step-%" PRIu64, progress->number);
    progress->chosen_as.text[0] = '\0';
    for (uint32_t depth = MIN(progress->label_depth, MAX_LABEL_DEPTH); depth-- > 0;)
        consider_name(inspection->inspector, progress, &progress->labels[depth]);
    consider_name(inspection->inspector, progress, &progress->name);
    consider_name(inspection->inspector, progress, &numbered);
    if (!progress->rendering)
        inspect_side_effects(executor, arguments);
}

/* ---- After. The lock is held. ---- */

static void list_output(const Outputs *outputs, const char *what, const Watched *watched, uint64_t hash)
{
    CleanName name = clean(watched ? watched->resource.name : NULL);
    fprintf(outputs->line, name.text[0] ? "\t%s \"%s\"" : "\t%s%s", what, name.text);
    fprintf(outputs->line, "=%016" PRIx64, hash);
}

static Surface within_pass(Surface surface, const Rendering *rendering)
{
    uint32_t x = MIN((uint32_t)rendering->area.offset.x, surface.width);
    uint32_t y = MIN((uint32_t)rendering->area.offset.y, surface.height);
    uint32_t layers = rendering->view_mask ? 32U - __builtin_clz(rendering->view_mask) : rendering->layers;
    surface.memory = surface_address(&surface, x, y, 0);
    surface.width = MIN(rendering->area.extent.width, surface.width - x);
    surface.height = MIN(rendering->area.extent.height, surface.height - y);
    surface.layers = MIN(layers, surface.layers);
    return surface;
}

/* Of a partially resident attachment, in memory that the caller frees. It has none if that runs out. */
static Surface copy_in_rows(const Surface *sparse)
{
    Surface rows = *sparse;
    uint32_t bytes = rows.format->bytes;
    rows.sparse = NULL;
    rows.row_pitch = (size_t)rows.width * bytes;
    rows.sample_pitch = rows.row_pitch * rows.height;
    rows.layer_pitch = rows.sample_pitch * rows.samples;
    rows.memory = host_alloc(NULL, rows.layer_pitch * rows.layers + TEXEL_SLACK, alignof(max_align_t),
                             VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    for (size_t row = 0; rows.memory && row < (size_t)rows.layers * rows.samples * rows.height; row++) {
        uint32_t y = row % rows.height, slice = row / rows.height;
        for (size_t done = 0, size; done < rows.row_pitch; done += size) {
            SparseRun run =
                sparse_run_at(sparse->sparse, surface_address(sparse, done / bytes, y, slice / rows.samples) +
                                                  slice % rows.samples * sparse->sample_pitch);
            size = MIN(run.size, rows.row_pitch - done);
            if (run.is_bound)
                memcpy(rows.memory + row * rows.row_pitch + done, run.address, size);
        }
    }
    return rows;
}

static void output_surface(const Outputs *outputs, const char *what, const Surface *whole)
{
    Watched *image = watched_image_at(outputs->inspector, whole->memory);
    if (image)
        watched_note_attachment(image, whole, outputs->progress->has_shadows);
    Surface surface = within_pass(*whole, outputs->progress->rendering);
    if (!surface.width || !surface.height || !surface.layers)
        return;
    if (whole->sparse)
        surface = copy_in_rows(&surface);
    if (!surface.memory) {
        log_line("a step's %s is left out: memory ran out", what);
        return;
    }
    if (outputs->line)
        list_output(outputs, what, image, surface_hash(&surface));
    char stem[2 * NAME_MAX];
    snprintf(stem, sizeof stem, "%s.%s", outputs->stem, what);
    if (outputs->stem[0])
        picture_save(outputs->inspector->settings, stem, &surface);
    if (whole->sparse)
        host_free(NULL, surface.memory);
}

/* What is not stored has no defined contents. */
static void output_attachment(const Outputs *outputs, const char *what, const Attachment *attachment)
{
    char resolved[40];
    snprintf(resolved, sizeof resolved, "%s.resolve", what);
    if (attachment->surface.memory && attachment->store_op == VK_ATTACHMENT_STORE_OP_STORE)
        output_surface(outputs, what, &attachment->surface);
    if (attachment->resolve.memory)
        output_surface(outputs, resolved, &attachment->resolve);
}

static void output_attachments(const Outputs *outputs, const Rendering *rendering)
{
    for (uint32_t index = 0; index < MAX_COLOR_ATTACHMENTS; index++) {
        char what[24];
        snprintf(what, sizeof what, "color%u", index);
        output_attachment(outputs, what, &rendering->colors[index]);
    }
    output_attachment(outputs, "depth", &rendering->depth);
    output_attachment(outputs, "stencil", &rendering->stencil);
}

static void output_changes(const Outputs *outputs)
{
    Inspector *inspector = outputs->inspector;
    uint32_t images = 0;
    for (Watched *watched = TAILQ_FIRST(&inspector->resources); watched;
         watched = TAILQ_NEXT(watched, link)) {
        Change change = watched_take_change(watched);
        if (change.start == change.end)
            continue;
        bool is_image = watched->resource.plane_count;
        char what[24] = "buffer", stem[2 * NAME_MAX];
        if (is_image)
            snprintf(what, sizeof what, "image%u", images++);
        if (outputs->line)
            list_output(outputs, what, watched, change.hash);
        snprintf(stem, sizeof stem, "%s.%s", outputs->stem, what);
        if (is_image && outputs->stem[0])
            image_save(inspector->settings, stem, &watched->resource, change.start, change.end);
    }
}

static void output_all(const Outputs *outputs)
{
    const QueueProgress *progress = outputs->progress;
    if (outputs->line)
        fprintf(outputs->line, "%" PRIu64 "\t%s\t%s%s%s", progress->number,
                progress->rendering ? "pass" : "dispatch", progress->title,
                progress->title[0] && progress->name.text[0] ? "/" : "", progress->name.text);
    if (progress->rendering)
        output_attachments(outputs, progress->rendering);
    if (progress->has_shadows)
        output_changes(outputs);
    if (outputs->line)
        fputs(outputs->inspector->lost_track ? "\t" STEPS_UNKNOWN "\n" : "\n", outputs->line);
}

/* `line` is NULL if memory ran out. */
static void append_line(const Settings *settings, uint32_t queue_number, const char *line)
{
    char name[48] = STEPS_PREFIX ".txt";
    if (queue_number)
        snprintf(name, sizeof name, STEPS_PREFIX "-queue%u.txt", queue_number);
    if (!line)
        result_fail(name, ENOMEM);
    result_append(settings, name, STEPS_HEADING, line ? line : "0\tstep\t\t" STEPS_UNKNOWN "\n");
}

void inspect_end_step(Executor *executor, const void *arguments)
{
    const Inspection *inspection = arguments;
    Inspector *inspector = inspection->inspector;
    const Settings *settings = inspector->settings;
    QueueProgress *progress = progress_of(executor, inspection);
    char *line = NULL;
    size_t size;
    Outputs outputs = {inspector, progress, settings->steps ? open_memstream(&line, &size) : NULL};
    if (progress->chosen_as.text[0] &&
        !series_next(settings, PASS_PREFIX, progress->chosen_as.text, outputs.stem))
        outputs.stem[0] = '\0';

    pthread_mutex_lock(&inspector->lock);
    output_all(&outputs);
    pthread_mutex_unlock(&inspector->lock);
    progress->rendering = NULL;

    bool is_whole = outputs.line && !ferror(outputs.line);
    if (outputs.line && fclose(outputs.line) != 0)
        is_whole = false;
    if (settings->steps)
        append_line(settings, executor->queue_number, is_whole ? line : NULL);
    free(line);
}
