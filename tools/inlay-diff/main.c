/* inlay-diff: compares two pictures, or two folders of results. See inlay-diff.1. */
#include "diff.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

static const char usage[] =
    "usage: inlay-diff [options] GOLDEN NEW\n"
    "Compares two PNG or OpenEXR files, two lists of steps, or two folders of them.\n"
    "Exits with 0 if they match, 1 if not, 2 for trouble.\n"
    "\n"
    "  -t, --tolerance ERROR     let each channel be off by this much, of 255 (default 0)\n"
    "      --threshold DISTANCE  let colours be this far apart, from 0 to 1, as in pixelmatch 7\n"
    "  -p, --pixels N[%]         let this many pixels of a picture differ, or this share (default 0)\n"
    "      --flip MEAN           let the mean of the perceptual metric FLIP reach this, from 0 to 1\n"
    "      --mask PATH           ignore what is bright in this PNG, or in one of the same name in this "
    "folder\n"
    "      --ignore X,Y,W,H      ignore a rectangle; may be repeated\n"
    "      --ignore-transparent  ignore colour where both alphas are 0\n"
    "      --update              copy to GOLDEN what differs or is new; nothing is removed\n"
    "  -o, --output PATH         where to draw the differences (default diff.png, or diff/ for folders)\n"
    "      --html FILE           write one page with the pictures and a slider\n"
    "      --json FILE           write the results as JSON; - is standard output\n"
    "      --junit FILE          write the results as JUnit XML\n"
    "      --help, --version\n";

/* File names must not break the line or drive the terminal. */
static void print_line(FILE *out, const char *prefix, const char *text)
{
    char *line = format_text("%s%s", prefix, text);
    make_printable(line);
    fflush(stdout);
    fprintf(out, "%s\n", line);
    free(line);
}

static Outcome trouble(const char *subject, const char *problem)
{
    char *text = format_text("%s: %s", subject, problem);
    print_line(stderr, "inlay-diff: ", text);
    free(text);
    return TROUBLE;
}

/* ---- The command line ---- */

static double read_amount(const char *text, const char *unit, double most, const char *advice)
{
    char *end;
    double amount = strtod(text, &end);
    if (end == text || strcmp(end, unit) != 0 || !(amount >= 0 && amount <= most))
        exit(trouble(text, advice));
    return amount;
}

static void read_allowance(Options *options, const char *text)
{
    static const char advice[] = "--pixels takes a count, or a share such as 0.1%";
    options->allows_a_share = text_ends_with(text, "%");
    options->allowed =
        options->allows_a_share ? read_amount(text, "%", 100, advice) : read_amount(text, "", 1e15, advice);
}

static void read_region(Options *options, const char *text)
{
    uint32_t numbers[4];
    const char *next = text;
    for (size_t index = 0; index < COUNT_OF(numbers); index++) {
        char *end;
        long number = strtol(next, &end, 10);
        if (end == next || *end != (index < 3 ? ',' : '\0') || number < (index >= 2) || number > INT32_MAX)
            exit(trouble(text, "--ignore takes a rectangle's left, top, width and height, as in 0,0,80,20"));
        numbers[index] = number;
        next = end + 1;
    }
    if (options->region_count == MAX_REGIONS)
        exit(trouble(text, "too many rectangles; use --mask"));
    options->regions[options->region_count++] = (Region){numbers[0], numbers[1], numbers[2], numbers[3]};
}

static void read_option(Options *options, int option)
{
    options->limits_pixels |= option == 't' || option == 'y' || option == 'p';
    switch (option) {
    case 't':
        options->tolerance = read_amount(optarg, "", UINT8_MAX, "--tolerance takes a number from 0 to 255");
        break;
    case 'y':
        options->threshold = read_amount(optarg, "", 1, "--threshold takes a number from 0 to 1");
        break;
    case 'f': options->flip = read_amount(optarg, "", 1, "--flip takes a number from 0 to 1"); break;
    case 'p': read_allowance(options, optarg); break;
    case 'm': options->mask = optarg; break;
    case 'i': read_region(options, optarg); break;
    case 'a': options->ignores_transparent = true; break;
    case 'u': options->updates = true; break;
    case 'o': options->output = optarg; break;
    case 'H': options->html = optarg; break;
    case 'J': options->json = optarg; break;
    case 'U': options->junit = optarg; break;
    case 'h': fputs(usage, stdout); exit(SAME);
    case 'v': puts("inlay-diff " INLAY_VERSION); exit(SAME);
    default: fputs(usage, stderr); exit(TROUBLE);
    }
}

static Options read_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"tolerance", required_argument, NULL, 't'},
        {"threshold", required_argument, NULL, 'y'},
        {"pixels", required_argument, NULL, 'p'},
        {"flip", required_argument, NULL, 'f'},
        {"mask", required_argument, NULL, 'm'},
        {"ignore", required_argument, NULL, 'i'},
        {"ignore-transparent", no_argument, NULL, 'a'},
        {"update", no_argument, NULL, 'u'},
        {"output", required_argument, NULL, 'o'},
        {"html", required_argument, NULL, 'H'},
        {"json", required_argument, NULL, 'J'},
        {"junit", required_argument, NULL, 'U'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {0},
    };
    Options options = {.threshold = -1, .flip = -1};
    for (int option; (option = getopt_long(argc, argv, "t:p:o:h", known, NULL)) != -1;)
        read_option(&options, option);
    if (argc - optind != 2) {
        fputs(usage, stderr);
        exit(TROUBLE);
    }
    options.inputs[0] = argv[optind];
    options.inputs[1] = argv[optind + 1];
    if (!options.output)
        options.output = is_folder(options.inputs[0]) || is_folder(options.inputs[1]) ? "diff" : "diff.png";
    return options;
}

/* ---- Reports. They are emptied first, so that none outlives the comparison that it tells of. ---- */

typedef struct {
    const char *path; /* NULL if it is not wanted */
    Reporter *write;
    FILE *file;
} Report;

static void open_report(Report *report, const Options *options)
{
    const char *path = report->path;
    if (!path || strcmp(path, "-") == 0) {
        report->file = path ? stdout : NULL;
        return;
    }
    if (has_suffix(path, ".png") || has_suffix(path, ".exr") || text_starts_with(path, "--") ||
        is_same_file(path, options->inputs[0]) || is_same_file(path, options->inputs[1]))
        exit(trouble(path, "that is no name for a report; was it left out?"));
    make_parents(path);
    report->file = fopen(path, "w");
    if (!report->file)
        exit(trouble(path, strerror(errno)));
}

static Outcome finish_report(const Report *report, const Options *options, Pairs pairs)
{
    report->write(report->file, options, pairs);
    bool written = fflush(report->file) == 0 && !ferror(report->file);
    if (report->file != stdout && fclose(report->file) != 0)
        written = false;
    return written ? SAME : trouble(report->path, strerror(errno));
}

int main(int argc, char **argv)
{
    Options options = read_options(argc, argv);
    Report reports[] = {
        {options.json, report_json}, {options.junit, report_junit}, {options.html, report_html}};
    FILE *lines = stdout;
    for (size_t index = 0; index < COUNT_OF(reports); index++) {
        open_report(&reports[index], &options);
        lines = reports[index].file == stdout ? stderr : lines;
    }

    Outcome outcome = remove_old_differences(&options) ? SAME : trouble(options.output, strerror(errno));
    Pairs pairs = pairs_find(&options);
    for (Pair *pair = pairs.items; pair < pairs.items + pairs.count; pair++) {
        if (pair->verdict != VERDICT_TROUBLE)
            compare_pair(&options, pair);
        if (pair->verdict == VERDICT_TROUBLE)
            print_line(stderr, "inlay-diff: ", pair->message);
        else if (pair->message)
            print_line(lines, "", pair->message);
        outcome = MAX(outcome, pair_outcome(pair));
    }
    for (size_t index = 0; index < COUNT_OF(reports); index++)
        if (reports[index].file && finish_report(&reports[index], &options, pairs) == TROUBLE)
            outcome = TROUBLE;
    pairs_free(pairs);
    return outcome;
}
