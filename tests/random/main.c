/* The command line; see docs/random-programs.md. */
#include "campaign.h"

#include <getopt.h>
#include <inttypes.h>

enum { SHRINK_ATTEMPTS = 1500, MAX_SCALE = 20 };

static const char usage[] =
    "Usage: random_programs [OPTION...]\n"
    "Runs random shaders on a driver and on an evaluator, and exits with 1 if any result differs.\n"
    "TEST_ICD names the manifest of a driver other than this build's.\n"
    "\n"
    "  --first SEED     the first seed (0)\n"
    "  --count N        how many programs (1000)\n"
    "  --jobs N         how many processes (1)\n"
    "  --scale N        N times as many statements (1)\n"
    "  --with A,B       features that every program has\n"
    "  --without A,B    features that none has\n"
    "  --shrink         shrink each failure, and write its files\n"
    "  --out FOLDER     write the files of failures there (. with --shrink)\n"
    "  --replay FILE    run the program of a .choices file\n"
    "  --print SEED     disassemble a program, and run nothing\n"
    "  --dry            only generate, validate and evaluate\n"
    "  --coverage       print how many programs exercised each topic\n"
    "  --verbose        name slow programs, and forms that were not run\n"
    "\n"
    "Features:";

static const char *const feature_names[FEATURE_COUNT] = {
#define X(name, percent) #name,
    FEATURES(X)
#undef X
};

static void print_usage(FILE *file)
{
    fputs(usage, file);
    for (Feature feature = 0; feature < FEATURE_COUNT; feature++)
        fprintf(file, "%s%s", feature % 8 ? " " : "\n  ", feature_names[feature]);
    fputc('\n', file);
}

static uint64_t parse_number(const char *text, uint64_t lowest, uint64_t highest)
{
    char *end;
    uint64_t number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || number < lowest || number > highest)
        give_up("%s is not a number from %" PRIu64 " to %" PRIu64, text, lowest, highest);
    return number;
}

static uint32_t parse_features(char *list)
{
    uint32_t mask = 0;
    for (const char *name = strsep(&list, ","); name; name = strsep(&list, ",")) {
        Feature feature = 0;
        while (feature < FEATURE_COUNT && strcmp(name, feature_names[feature]) != 0)
            feature++;
        if (feature == FEATURE_COUNT)
            give_up("%s is not a feature; see --help", name);
        mask |= 1 << feature;
    }
    return mask;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"first", required_argument, NULL, 'f'},
        {"count", required_argument, NULL, 'n'},
        {"jobs", required_argument, NULL, 'j'},
        {"scale", required_argument, NULL, 'x'},
        {"with", required_argument, NULL, 'w'},
        {"without", required_argument, NULL, 'W'},
        {"shrink", no_argument, NULL, 's'},
        {"out", required_argument, NULL, 'o'},
        {"replay", required_argument, NULL, 'r'},
        {"coverage", no_argument, NULL, 'c'},
        {"print", required_argument, NULL, 'p'},
        {"dry", no_argument, NULL, 'd'},
        {"verbose", no_argument, NULL, 'v'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    Campaign campaign = {.count = 1000, .jobs = 1, .recipe.scale = 1};
    const char *replayed = NULL, *printed = NULL;
    bool prints_coverage = false;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        switch (option) {
        case 'f': campaign.first = parse_number(optarg, 0, INT64_MAX); break;
        case 'n': campaign.count = parse_number(optarg, 1, INT64_MAX); break;
        case 'j': campaign.jobs = parse_number(optarg, 1, MAX_JOBS); break;
        case 'x': campaign.recipe.scale = parse_number(optarg, 1, MAX_SCALE); break;
        case 'w': campaign.recipe.with |= parse_features(optarg); break;
        case 'W': campaign.recipe.without |= parse_features(optarg); break;
        case 's': campaign.shrink_attempts = SHRINK_ATTEMPTS; break;
        case 'o': campaign.folder = optarg; break;
        case 'p': printed = optarg; break;
        case 'd': campaign.is_dry = true; break;
        case 'r': replayed = optarg; break;
        case 'c': prints_coverage = true; break;
        case 'v': campaign.is_verbose = true; break;
        case 'h': print_usage(stdout); return 0;
        default: print_usage(stderr); return 2;
        }
    }
    if (optind < argc)
        give_up("%s is not an option; see --help", argv[optind]);
    if (campaign.shrink_attempts && !campaign.folder)
        campaign.folder = ".";

    if (printed) {
        print_program(parse_number(printed, 0, INT64_MAX), &campaign.recipe);
        return 0;
    }
    choose_driver(INLAY_MANIFEST);
    Totals totals = {0};
    if (replayed)
        replay(&campaign, replayed, &totals);
    else
        run_campaign(&campaign, &totals);
    for (Topic topic = 0; prints_coverage && topic < TOPIC_COUNT; topic++)
        printf("%8" PRIu64 " %s\n", totals.topics[topic], topic_names[topic]);
    print_summary(&totals);
    return totals.failures != 0;
}
