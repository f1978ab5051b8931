/* Judges one pair, draws its differences, and updates its golden side. */
#include "diff.h"
#include "results.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_VIEW_BYTES = 128 << 20 }; /* in one report; browsers choke on much more */

typedef struct {
    const Options *options;
    Pair *pair;
    Bytes files[2];
    Picture pictures[2];
    PixelMark *marks;
    float *flip; /* NULL unless it is measured */
} Comparison;

static bool is_trouble(Pair *pair, const char *path, const char *problem)
{
    if (problem)
        pair_judge(pair, VERDICT_TROUBLE, "%s: %s", path, problem);
    return problem;
}

/* ---- What is left out ---- */

/* In a folder of masks, one has its picture's name, as a PNG. NULL if there is none. */
static char *find_mask(const Options *options, const Pair *pair)
{
    if (!options->mask || !is_folder(options->mask))
        return options->mask ? format_text("%s", options->mask) : NULL;
    char *path = join_path(options->mask, is_folder(options->inputs[1]) ? pair->name : basename(pair->name));
    if (has_suffix(path, ".exr"))
        memcpy(strrchr(path, '.'), ".png", sizeof ".png");
    if (access(path, F_OK) == 0 || errno != ENOENT)
        return path;
    free(path);
    return NULL;
}

static const char *apply_mask(Comparison *comparison, const char *path)
{
    const Picture *golden = comparison->pictures;
    Bytes file;
    Picture mask = {0};
    const char *problem = read_whole(path, &file) ? picture_decode(file, &mask) : strerror(errno);
    if (!problem &&
        (mask.kind != SAMPLES_16_BIT || mask.width != golden->width || mask.height != golden->height))
        problem = "a mask must be a PNG of its picture's size";
    for (size_t pixel = 0; !problem && pixel < picture_area(golden); pixel++)
        for (uint32_t channel = 0; channel < ALPHA; channel++)
            comparison->marks[pixel].is_ignored |= picture_over(&mask, pixel, channel, 0) > 0.5F;
    free(file.data);
    free(mask.pixels);
    return problem;
}

static void apply_region(Comparison *comparison, Region region)
{
    const Picture *golden = comparison->pictures;
    for (size_t y = region.y; y < MIN((size_t)region.y + region.height, golden->height); y++)
        for (size_t x = region.x; x < MIN((size_t)region.x + region.width, golden->width); x++)
            comparison->marks[y * golden->width + x].is_ignored = true;
}

/* Makes what does not count equal, so that it cannot reach its neighbours through FLIP's filters. */
static bool leave_out(Comparison *comparison)
{
    const Options *options = comparison->options;
    Picture *pictures = comparison->pictures;
    char *mask = find_mask(options, comparison->pair);
    bool failed = mask && is_trouble(comparison->pair, mask, apply_mask(comparison, mask));
    free(mask);
    for (uint32_t index = 0; index < options->region_count; index++)
        apply_region(comparison, options->regions[index]);
    for (size_t pixel = 0; pixel < picture_area(pictures); pixel++) {
        bool is_hidden = options->ignores_transparent && pictures->kind != SAMPLES_INTEGER &&
                         picture_value(&pictures[0], pixel, ALPHA) == 0 &&
                         picture_value(&pictures[1], pixel, ALPHA) == 0;
        if (is_hidden || comparison->marks[pixel].is_ignored)
            memcpy(pictures[1].pixels[pixel], pictures[0].pixels[pixel], sizeof *pictures->pixels);
    }
    return !failed;
}

/* ---- Measuring ---- */

/* A NaN equals another, and is infinitely far from any number. */
static double channel_error(const Picture pictures[2], size_t pixel, uint32_t channel)
{
    if (pictures->kind == SAMPLES_16_BIT) /* one rounding, so that a step of 8 bits is exactly 1 */
        return fabs((double)pictures[0].pixels[pixel][channel].integer -
                    pictures[1].pixels[pixel][channel].integer) /
               STEPS_PER_BYTE_VALUE;
    double a = picture_value(&pictures[0], pixel, channel), b = picture_value(&pictures[1], pixel, channel);
    if (isnan(a) || isnan(b))
        return isnan(a) && isnan(b) ? 0 : INFINITY;
    return a == b ? 0 : fabs(a - b);
}

/* From 0 to 1, on the scale of pixelmatch 7's threshold: Kotsarenko and Ramos's distance in YIQ. */
static double yiq_distance(const Picture pictures[2], size_t pixel, float background)
{
    double rgb[3];
    for (uint32_t channel = 0; channel < ALPHA; channel++)
        rgb[channel] = UINT8_MAX * (picture_over(&pictures[0], pixel, channel, background) -
                                    picture_over(&pictures[1], pixel, channel, background));
    double y = 0.29889531 * rgb[0] + 0.58662247 * rgb[1] + 0.11448223 * rgb[2];
    double i = 0.59597799 * rgb[0] - 0.27417610 * rgb[1] - 0.32180189 * rgb[2];
    double q = 0.21147017 * rgb[0] - 0.52261711 * rgb[1] + 0.31114694 * rgb[2];
    return sqrt((0.5053 * y * y + 0.299 * i * i + 0.1957 * q * q) / 35215);
}

static bool is_noticeable(const Comparison *comparison, size_t pixel)
{
    double threshold = comparison->options->threshold;
    const Picture *pictures = comparison->pictures;
    return threshold < 0 || pictures->kind != SAMPLES_16_BIT ||
           yiq_distance(pictures, pixel, 0) > threshold || yiq_distance(pictures, pixel, 1) > threshold;
}

static bool have_same_bits(const Sample a[CHANNELS], const Sample b[CHANNELS])
{
    uint32_t differences = 0;
    for (uint32_t channel = 0; channel < CHANNELS; channel++)
        differences |= a[channel].integer ^ b[channel].integer;
    return !differences;
}

static void measure_pixels(Comparison *comparison)
{
    const Picture *pictures = comparison->pictures;
    Measures *measures = &comparison->pair->measures;
    for (size_t pixel = 0; pixel < picture_area(pictures); pixel++) {
        PixelMark *mark = &comparison->marks[pixel];
        measures->compared += !mark->is_ignored;
        if (have_same_bits(pictures[0].pixels[pixel], pictures[1].pixels[pixel]))
            continue;
        double largest = 0;
        for (uint32_t channel = 0; channel < CHANNELS; channel++) {
            double error = channel_error(pictures, pixel, channel);
            largest = MAX(largest, error);
            if (error <= measures->largest_error)
                continue;
            measures->largest_error = error;
            measures->worst_x = pixel % pictures->width;
            measures->worst_y = pixel / pictures->width;
            measures->worst_channel = channel;
        }
        mark->error = (uint8_t)MIN(largest, UINT8_MAX);
        mark->differs = largest > comparison->options->tolerance && is_noticeable(comparison, pixel);
        measures->differing += mark->differs;
    }
}

static bool has_transparency(const Picture *picture)
{
    for (size_t pixel = 0; pixel < picture_area(picture); pixel++)
        if (picture->pixels[pixel][ALPHA].integer != UINT16_MAX)
            return true;
    return false;
}

/* FLIP knows no alpha, so a pixel's error is the larger of those over black and over white. */
static void measure_flip(Comparison *comparison)
{
    const Picture *pictures = comparison->pictures;
    Measures *measures = &comparison->pair->measures;
    size_t area = picture_area(pictures);
    float *over_black = comparison->flip = must(calloc(2 * area, sizeof(float))),
          *over_white = over_black + area;
    bool is_opaque = !has_transparency(&pictures[0]) && !has_transparency(&pictures[1]);
    if (measures->largest_error > 0 &&
        !(flip_errors(pictures, 0, over_black) && (is_opaque || flip_errors(pictures, 1, over_white))))
        must(NULL);
    double sum = 0;
    for (size_t pixel = 0; pixel < area; pixel++) {
        comparison->flip[pixel] = MAX(over_black[pixel], over_white[pixel]);
        sum += comparison->marks[pixel].is_ignored ? 0 : comparison->flip[pixel];
    }
    measures->flip = sum / (double)measures->compared;
}

static bool is_within_limits(const Options *options, const Measures *measures)
{
    double differing = (double)measures->differing;
    bool few_differ = options->allows_a_share
                          ? 100 * differing <= options->allowed * (double)measures->compared
                          : differing <= options->allowed;
    if (measures->flip < 0)
        return few_differ;
    return measures->flip <= options->flip && (few_differ || !options->limits_pixels);
}

/* ---- Judging ---- */

static double stored_value(const Picture *picture, const Measures *worst)
{
    Sample sample =
        picture->pixels[(size_t)worst->worst_y * picture->width + worst->worst_x][worst->worst_channel];
    return picture->kind == SAMPLES_FLOAT ? (double)sample.real : (double)sample.integer;
}

static void describe_difference(const Comparison *comparison)
{
    Pair *pair = comparison->pair;
    const Measures *measures = &pair->measures;
    const Picture *pictures = comparison->pictures;
    pair_judge(pair, VERDICT_DIFFERENT, "%s %s: %zu of %zu pixels differ, largest error %.5g at (%u, %u)",
               pair->paths[0], pair->paths[1], measures->differing, measures->compared,
               measures->largest_error, measures->worst_x, measures->worst_y);
    if (pictures->kind != SAMPLES_16_BIT)
        pair_judge(pair, VERDICT_DIFFERENT, "%s, where %c was %.10g and is %.10g", pair->message,
                   "RGBA"[measures->worst_channel], stored_value(&pictures[0], measures),
                   stored_value(&pictures[1], measures));
    if (measures->flip >= 0)
        pair_judge(pair, VERDICT_DIFFERENT, "%s, mean FLIP %.6f", pair->message, measures->flip);
}

static void compare_pictures(Comparison *comparison)
{
    static const char *const kinds[] = {[SAMPLES_16_BIT] = "is a PNG",
                                        [SAMPLES_FLOAT] = "holds floats",
                                        [SAMPLES_INTEGER] = "holds integers"};
    Pair *pair = comparison->pair;
    const Picture *golden = &comparison->pictures[0], *new = &comparison->pictures[1];
    if (golden->width != new->width || golden->height != new->height) {
        pair_judge(pair, VERDICT_DIFFERENT, "%s is %ux%u, but %s is %ux%u", pair->paths[0], golden->width,
                   golden->height, pair->paths[1], new->width, new->height);
        return;
    }
    if (golden->kind != new->kind) {
        pair_judge(pair, VERDICT_DIFFERENT, "%s %s, but %s %s", pair->paths[0], kinds[golden->kind],
                   pair->paths[1], kinds[new->kind]);
        return;
    }
    comparison->marks = must(calloc(picture_area(golden), sizeof *comparison->marks));
    if (!leave_out(comparison))
        return;
    measure_pixels(comparison);
    if (is_trouble(pair, pair->paths[1], pair->measures.compared ? NULL : "every pixel is ignored"))
        return;
    if (comparison->options->flip >= 0 && golden->kind == SAMPLES_16_BIT)
        measure_flip(comparison);
    if (!is_within_limits(comparison->options, &pair->measures))
        describe_difference(comparison);
}

/* ---- Pictures of a pair that does not match ---- */

/* Takes the pixels over. */
static Bytes encode_view(const Picture *size, uint8_t *rgba, const char *software)
{
    Bytes png = png_encode(size->width, size->height, rgba, software);
    must(png.data);
    free(rgba);
    return png;
}

static Bytes encode_differences(const Comparison *comparison, const char *software)
{
    const Picture *golden = comparison->pictures;
    return encode_view(golden, view_of_differences(golden, comparison->marks, comparison->flip), software);
}

static void draw_differences(const Comparison *comparison)
{
    Pair *pair = comparison->pair;
    char *mark = mark_for(pair->output);
    Bytes png = encode_differences(comparison, mark);
    bool is_input = is_same_file(pair->output, pair->paths[0]) || is_same_file(pair->output, pair->paths[1]);
    pair->was_drawn = !is_input && write_whole(pair->output, png);
    if (pair->was_drawn)
        pair_judge(pair, VERDICT_DIFFERENT, "%s; see %s", pair->message, pair->output);
    else
        pair_judge(pair, VERDICT_TROUBLE, "%s; %s: %s", pair->message, pair->output,
                   is_input ? "this is an input; choose another --output" : strerror(errno));
    free(png.data);
    free(mark);
}

static void keep_views(Comparison *comparison)
{
    static size_t kept_bytes;
    Pair *pair = comparison->pair;
    Picture *pictures = comparison->pictures;
    if (kept_bytes > MAX_VIEW_BYTES)
        return;
    if (pair->measures.compared) {
        pair->views[VIEW_DIFFERENCE] = encode_differences(comparison, NULL);
        free(pictures[1].pixels); /* leave_out has changed them */
        if (picture_decode(comparison->files[1], &pictures[1]))
            must(NULL);
    }
    for (int side = 0; side < 2; side++) {
        const Picture *picture = &pictures[side], *other = pictures[!side].pixels ? &pictures[!side] : NULL;
        if (picture->pixels)
            pair->views[side] = encode_view(picture, view_of_picture(picture, other), NULL);
        pair->width = MAX(pair->width, picture->width);
        pair->height = MAX(pair->height, picture->height);
    }
    for (ViewKind kind = 0; kind < VIEW_COUNT; kind++)
        kept_bytes += pair->views[kind].size;
}

/* ---- A pair from start to end ---- */

static bool is_steps(Bytes file)
{
    return file.data && text_starts_with((const char *)file.data, STEPS_HEADING);
}

static bool load_side(Comparison *comparison, int side)
{
    Pair *pair = comparison->pair;
    Bytes *file = &comparison->files[side];
    const char *problem = read_whole(pair->paths[side], file) ? NULL : strerror(errno);
    if (!problem && !is_steps(*file))
        problem = picture_decode(*file, &comparison->pictures[side]);
    return !is_trouble(pair, pair->paths[side], problem);
}

static void judge(Comparison *comparison)
{
    Pair *pair = comparison->pair;
    for (int side = 0; side < 2; side++)
        if (pair->exists[side] && !load_side(comparison, side))
            return;
    if (pair->exists[0] != pair->exists[1])
        pair_judge(pair, pair->exists[0] ? VERDICT_MISSING : VERDICT_NEW, "%s is missing, but there is %s",
                   pair->paths[pair->exists[0]], pair->paths[pair->exists[1]]);
    else if (is_steps(comparison->files[0]) != is_steps(comparison->files[1]))
        is_trouble(pair, pair->paths[1], "a list of steps cannot be compared with a picture");
    else if (is_steps(comparison->files[0]))
        compare_steps(pair, comparison->files);
    else
        compare_pictures(comparison);
}

/* A golden file without a new one stays: the run may have stopped early. */
static void update(const Comparison *comparison)
{
    Pair *pair = comparison->pair;
    if (pair->verdict == VERDICT_MISSING)
        pair_judge(pair, VERDICT_MISSING, "%s; remove that if it is no longer wanted", pair->message);
    else if (replace_whole(pair->paths[0], comparison->files[1]))
        pair_judge(pair, VERDICT_UPDATED, "%s %s", pair->exists[0] ? "updated" : "added", pair->paths[0]);
    else
        is_trouble(pair, pair->paths[0], strerror(errno));
}

void compare_pair(const Options *options, Pair *pair)
{
    Comparison comparison = {options, pair};
    judge(&comparison);
    if (pair_outcome(pair) == DIFFERENT) {
        if (options->html)
            keep_views(&comparison);
        if (options->updates)
            update(&comparison);
        else if (pair->measures.compared)
            draw_differences(&comparison);
    }
    for (int side = 0; side < 2; side++) {
        free(comparison.files[side].data);
        free(comparison.pictures[side].pixels);
    }
    free(comparison.marks);
    free(comparison.flip);
}
