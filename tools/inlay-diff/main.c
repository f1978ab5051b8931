/* inlay-diff: compares two PNG files, or two folders of them. See inlay-diff.1. */
#include "picture.h"

#include <dirent.h>
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

typedef enum { SAME, DIFFERENT, TROUBLE } Outcome; /* the exit status; the highest counts */

static const char usage[] =
    "usage: inlay-diff [options] A B\n"
    "Compares two PNG files, or two folders of them. Exits with 0 if they match, 1 if not, 2 for trouble.\n"
    "\n"
    "  -t, --tolerance ERROR  let each channel be off by this much, of 255 (default 0)\n"
    "  -p, --pixels N         let this many pixels of a picture differ (default 0)\n"
    "  -o, --output PATH      where to draw the differences (default diff.png, or diff/ for folders)\n"
    "      --help, --version\n";

typedef struct {
    uint32_t tolerance; /* of 65535 */
    size_t allowed_pixels;
    const char *output;
    size_t pictures_seen;
} Comparison;

static Outcome trouble(const char *path, const char *problem)
{
    complain(path, problem);
    return TROUBLE;
}

static bool is_same_file(const char *first, const char *second)
{
    struct stat a, b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* ---- Pictures ---- */

static uint32_t error_at(const Picture *a, const Picture *b, size_t pixel)
{
    int largest = 0;
    for (uint32_t channel = 0; channel < CHANNELS; channel++)
        largest = MAX(largest, abs(a->pixels[pixel][channel] - b->pixels[pixel][channel]));
    return largest;
}

static bool draw_differences(const Comparison *comparison, const Picture *a, const Picture *b,
                             const char *path)
{
    size_t count = (size_t)a->width * a->height;
    uint8_t(*rgb)[3] = calloc(count, sizeof *rgb);
    if (!rgb)
        return complain(path, strerror(ENOMEM));
    for (size_t pixel = 0; pixel < count; pixel++) {
        const uint16_t *color = a->pixels[pixel];
        uint32_t error = error_at(a, b, pixel);
        uint8_t dim = (color[0] + 2 * color[1] + color[2]) / (12 * STEPS_PER_BYTE_VALUE);
        uint8_t marked[3] = {UINT8_MAX, error / STEPS_PER_BYTE_VALUE, 0}, unmarked[3] = {dim, dim, dim};
        memcpy(rgb[pixel], error > comparison->tolerance ? marked : unmarked, sizeof *rgb);
    }
    make_parents(path);
    bool written = picture_write(path, a->width, a->height, rgb[0]);
    free(rgb);
    return written;
}

static Outcome compare_pictures(const Comparison *comparison, const char *const paths[2], const Picture *a,
                                const Picture *b, const char *output)
{
    if (a->width != b->width || a->height != b->height) {
        printf("%s is %ux%u, but %s is %ux%u\n", paths[0], a->width, a->height, paths[1], b->width,
               b->height);
        return DIFFERENT;
    }
    size_t count = (size_t)a->width * a->height, differing = 0, worst = 0;
    uint32_t largest = 0;
    for (size_t pixel = 0; pixel < count; pixel++) {
        uint32_t error = error_at(a, b, pixel);
        differing += error > comparison->tolerance;
        if (error > largest) {
            largest = error;
            worst = pixel;
        }
    }
    if (differing <= comparison->allowed_pixels)
        return SAME;
    printf("%s %s: %zu of %zu pixels differ, largest error %.5g at (%zu, %zu); see %s\n", paths[0], paths[1],
           differing, count, (double)largest / STEPS_PER_BYTE_VALUE, worst % a->width, worst / a->width,
           output);
    if (is_same_file(output, paths[0]) || is_same_file(output, paths[1]))
        return trouble(output, "this is an input; choose another --output");
    return draw_differences(comparison, a, b, output) ? DIFFERENT : TROUBLE;
}

static Outcome compare_files(const Comparison *comparison, const char *const paths[2], const char *output)
{
    Picture a, b;
    bool has_a = picture_read(paths[0], &a), has_b = picture_read(paths[1], &b);
    Outcome outcome = has_a && has_b ? compare_pictures(comparison, paths, &a, &b, output) : TROUBLE;
    free(a.pixels);
    free(b.pixels);
    return outcome;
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

static bool is_png_name(const char *name)
{
    const char *ending = strrchr(name, '.');
    return ending && strcasecmp(ending, ".png") == 0;
}

static bool join(char path[PATH_MAX], const char *folder, const char *name)
{
    const char *slash = folder[0] && folder[strlen(folder) - 1] == '/' ? "" : "/";
    return snprintf(path, PATH_MAX, "%s%s%s", folder, slash, name) < PATH_MAX;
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

static Outcome compare_folders(Comparison *comparison, const char *const folders[2], const char *output);

static Outcome compare_entry(Comparison *comparison, const char *const folders[2], const char *output_folder,
                             const char *name, const bool has[2])
{
    char a[PATH_MAX], b[PATH_MAX], output[PATH_MAX];
    const char *const paths[2] = {a, b};
    if (!join(a, folders[0], name) || !join(b, folders[1], name) || !join(output, output_folder, name))
        return trouble(name, strerror(ENAMETOOLONG));
    if (is_same_file(a, comparison->output) || is_same_file(b, comparison->output))
        return SAME; /* the pictures of an earlier run */
    if (is_folder(a) || is_folder(b))
        return compare_folders(comparison, paths, output);
    if (!is_png_name(name))
        return SAME;
    comparison->pictures_seen++;
    if (has[0] && has[1])
        return compare_files(comparison, paths, output);
    printf("%s is missing, but there is %s\n", paths[has[0]], paths[has[1]]);
    return DIFFERENT;
}

/* One of the two may not exist, and then counts as empty. */
static Outcome compare_folders(Comparison *comparison, const char *const folders[2], const char *output)
{
    Outcome worst = SAME;
    Listing listings[2] = {0};
    for (int side = 0; side < 2; side++) {
        listings[side].count = scandir(folders[side], &listings[side].entries, is_visible, alphasort);
        if (listings[side].count < 0 && errno != ENOENT)
            worst = trouble(folders[side], strerror(errno));
    }
    bool has[2], readable = worst == SAME;
    for (const char *name; readable && (name = merge_next(listings, has));) {
        Outcome outcome = compare_entry(comparison, folders, output, name, has);
        worst = MAX(worst, outcome);
    }
    for (int side = 0; side < 2; side++) {
        for (int index = 0; index < listings[side].count; index++)
            free(listings[side].entries[index]);
        free(listings[side].entries);
    }
    return worst;
}

/* ---- The command line ---- */

static double read_amount(const char *text, double most, const char *advice)
{
    char *end;
    double amount = strtod(text, &end);
    if (end == text || *end || !(amount >= 0 && amount <= most))
        exit(trouble(text, advice));
    return amount;
}

static Comparison read_options(int argc, char **argv)
{
    static const struct option options[] = {
        {"tolerance", required_argument, NULL, 't'}, {"pixels", required_argument, NULL, 'p'},
        {"output", required_argument, NULL, 'o'},    {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},         {0},
    };
    Comparison comparison = {0};
    for (int option; (option = getopt_long(argc, argv, "t:p:o:h", options, NULL)) != -1;) {
        switch (option) {
        case 't':
            comparison.tolerance =
                read_amount(optarg, UINT8_MAX, "--tolerance takes a number from 0 to 255") *
                STEPS_PER_BYTE_VALUE;
            break;
        case 'p': comparison.allowed_pixels = read_amount(optarg, 1e15, "--pixels takes a count"); break;
        case 'o': comparison.output = optarg; break;
        case 'h': fputs(usage, stdout); exit(SAME);
        case 'v': puts("inlay-diff " INLAY_VERSION); exit(SAME);
        default: fputs(usage, stderr); exit(TROUBLE);
        }
    }
    if (argc - optind != 2) {
        fputs(usage, stderr);
        exit(TROUBLE);
    }
    return comparison;
}

int main(int argc, char **argv)
{
    Comparison comparison = read_options(argc, argv);
    const char *const paths[2] = {argv[optind], argv[optind + 1]};
    if (!is_folder(paths[0]) && !is_folder(paths[1]))
        return compare_files(&comparison, paths, comparison.output ? comparison.output : "diff.png");

    for (int side = 0; side < 2; side++) {
        struct stat status;
        if (!is_folder(paths[side]))
            return trouble(paths[side],
                           stat(paths[side], &status) ? strerror(errno) : "not a folder, as the other is");
    }
    if (!comparison.output)
        comparison.output = "diff";
    Outcome outcome = compare_folders(&comparison, paths, comparison.output);
    if (outcome == SAME && !comparison.pictures_seen)
        return trouble(paths[0], "neither folder holds a PNG file");
    return outcome;
}
