#include "campaign.h"

#include "shrink.h"
#include "spirv_tools.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>

const char *const topic_names[TOPIC_COUNT] = {
#define X(name) #name,
    TOPICS(X)
#undef X
};

static const char *const fate_names[FATE_COUNT] = {
#define X(name, words) words,
    FORM_FATES(X)
#undef X
};

void choose_driver(const char *manifest)
{
    const char *other = getenv("TEST_ICD");
    setenv("VK_DRIVER_FILES", other ? other : manifest, true);
    setenv("INLAY_CACHE", "off", true);
    /* Jobs are what runs side by side, but workgroups should still have more than one thread to go to. */
    setenv("INLAY_THREADS", "2", false);
}

static void describe(FILE *file, const Worker *worker, const char *what)
{
    static const char *const forms[] = {"as generated", "after spirv-opt -O", "after spirv-opt"};
    static const char *const devices[] = {"", ", with INLAY_OPTIMISE=0", ", with INLAY_CHECK=1"};
    static const char *const verdicts[] = {"passes", "mismatch", "complaint", "crash", "hang", "bad program"};
    const Outcome *outcome = worker->outcome;
    fprintf(file, "%s %" PRIu64 ": %s %s%s%s: %s\n", what, worker->trial->seed, verdicts[outcome->verdict],
            forms[outcome->form], outcome->form == AFTER_PASSES ? outcome->passes : "",
            devices[outcome->device], outcome->detail);
    fflush(file);
}

/* ---- The files of a failure ---- */

static FILE *create(const char *stem, const char *suffix)
{
    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s%s", stem, suffix);
    FILE *file = fopen(path, "w");
    if (!file)
        give_up("cannot write %s: %s", path, strerror(errno));
    return file;
}

static void save(const Worker *worker, const char *folder)
{
    const Trial *trial = worker->trial;
    Outcome *outcome = worker->outcome;
    char stem[PATH_MAX];
    mkdir(folder, 0777);
    snprintf(stem, sizeof stem, "%s/seed-%" PRIu64, folder, trial->seed);

    FILE *file = create(stem, ".choices");
    fprintf(file, "%" PRIu64 " %u %u %u %u %u %u\n", trial->seed, trial->recipe.scale, trial->recipe.with,
            trial->recipe.without, 1u << outcome->form, 1u << outcome->device, trial->dropped_passes);
    for (uint32_t i = 0; i < outcome->choices.count; i++)
        fprintf(file, "%u\n", outcome->choices.values[i]);
    fclose(file);

    file = create(stem, ".spv");
    fwrite(outcome->words, sizeof *outcome->words, outcome->word_count, file);
    fclose(file);

    file = create(stem, ".spvasm");
    describe(file, worker, "; seed");
    fprintf(file, "; To run it again: random_programs --replay %s.choices\n", stem);
    disassemble(&(Words){.words = outcome->words, .count = outcome->word_count}, file);
    fclose(file);
    printf("    %u words in %s.spvasm; run it again with --replay %s.choices\n", outcome->word_count, stem,
           stem);
}

static bool read_number(FILE *file, uint64_t *number)
{
    char text[24], *end;
    if (fscanf(file, "%23s", text) != 1)
        return false;
    *number = strtoull(text, &end, 10);
    return *end == '\0';
}

static void load(Trial *trial, const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        give_up("cannot read %s: %s", path, strerror(errno));
    uint32_t *fields[] = {&trial->recipe.scale, &trial->recipe.with, &trial->recipe.without,
                          &trial->forms,        &trial->devices,     &trial->dropped_passes};
    uint64_t number = 0;
    bool is_whole = read_number(file, &trial->seed);
    for (size_t i = 0; is_whole && i < COUNT_OF(fields); i++) {
        is_whole = read_number(file, &number);
        *fields[i] = number;
    }
    if (!is_whole)
        give_up("%s is not a file of choices", path);
    trial->replays = true;
    while (trial->replayed.count < MAX_CHOICES && read_number(file, &number))
        trial->replayed.values[trial->replayed.count++] = number;
    fclose(file);
}

/* ---- Running ---- */

static void count(const Outcome *outcome, Totals *totals)
{
    totals->programs++;
    totals->loose_programs += outcome->is_loose;
    for (Form form = 0; form < FORM_COUNT; form++)
        totals->fates[outcome->verdict == BAD_PROGRAM ? NOT_TRIED : outcome->fates[form]]++;
    for (DeviceKind kind = 0; kind < DEVICE_COUNT; kind++)
        totals->device_runs[kind] += outcome->device_runs[kind];
    for (Topic topic = 0; topic < TOPIC_COUNT; topic++)
        totals->topics[topic] += outcome->exercised[topic];
}

static void collect(const Campaign *campaign, Worker *worker, Totals *totals)
{
    const Outcome *outcome = worker->outcome;
    finish_trial(worker);
    count(outcome, totals);
    for (Form form = 0; campaign->is_verbose && form < FORM_COUNT; form++)
        if (outcome->fates[form] > IDENTICAL)
            printf("seed %" PRIu64 ": %s:%s\n", worker->trial->seed, fate_names[outcome->fates[form]],
                   form == AS_GENERATED ? " as generated"
                   : form == AFTER_O    ? " -O"
                                        : outcome->passes);
    if (campaign->is_verbose && outcome->seconds > 1)
        printf("seed %" PRIu64 ": took %.1f s\n", worker->trial->seed, outcome->seconds);
    fflush(stdout);
    if (outcome->verdict == PASSED)
        return;

    describe(stdout, worker, "seed");
    totals->failures++;
    totals->last_failure.seed = worker->trial->seed;
    totals->last_failure.verdict = outcome->verdict;
    totals->last_failure.words = outcome->word_count;
    /* Each attempt at a hang would take as long again. */
    if (campaign->shrink_attempts && outcome->verdict != HANG) {
        shrink(worker, campaign->shrink_attempts);
        describe(stdout, worker, "    shrunk");
    }
    totals->last_failure.shrunk_words = outcome->word_count;
    if (campaign->folder)
        save(worker, campaign->folder);
}

static void dismiss(Worker *worker, Totals *totals)
{
    if (free_worker(worker))
        return;
    puts("a worker failed as it closed its devices");
    totals->failures++;
}

static void start_seed(const Campaign *campaign, Worker *worker, uint64_t seed)
{
    Trial *trial = worker->trial;
    trial->seed = seed;
    trial->recipe = campaign->recipe;
    trial->planted = campaign->planted;
    trial->is_dry = campaign->is_dry;
    trial->forms = campaign->is_dry ? 1 << AS_GENERATED : (1 << FORM_COUNT) - 1;
    trial->devices = trial->dropped_passes = 0;
    trial->replays = false;
    start_trial(worker);
}

void run_campaign(const Campaign *campaign, Totals *totals)
{
    Worker workers[MAX_JOBS];
    struct pollfd busy[MAX_JOBS];
    uint32_t jobs = campaign->jobs;
    for (uint32_t i = 0; i < jobs; i++) {
        workers[i] = new_worker();
        busy[i] = (struct pollfd){.fd = -1, .events = POLLIN};
    }
    for (uint64_t started = 0, finished = 0; finished < campaign->count;) {
        for (uint32_t i = 0; i < jobs && started < campaign->count; i++) {
            if (busy[i].fd < 0) {
                start_seed(campaign, &workers[i], campaign->first + started++);
                busy[i].fd = workers[i].socket;
            }
        }
        if (poll(busy, jobs, -1) <= 0)
            continue;
        for (uint32_t i = 0; i < jobs; i++) {
            if (busy[i].revents) {
                collect(campaign, &workers[i], totals);
                busy[i].fd = -1;
                finished++;
            }
        }
    }
    for (uint32_t i = 0; i < jobs; i++)
        dismiss(&workers[i], totals);
}

void replay(const Campaign *campaign, const char *path, Totals *totals)
{
    Worker worker = new_worker();
    load(worker.trial, path);
    worker.trial->planted = campaign->planted;
    start_trial(&worker);
    collect(campaign, &worker, totals);
    dismiss(&worker, totals);
}

void print_summary(const Totals *totals)
{
    printf("forms:");
    for (Fate fate = RAN; fate < FATE_COUNT; fate++)
        printf(" %" PRIu64 " %s%c", totals->fates[fate], fate_names[fate],
               fate + 1 < FATE_COUNT ? ',' : '\n');
    printf("runs: %" PRIu64 " ordinary, %" PRIu64 " with INLAY_OPTIMISE=0, %" PRIu64 " with INLAY_CHECK=1\n",
           totals->device_runs[ORDINARY], totals->device_runs[UNOPTIMISED], totals->device_runs[CHECKING]);
    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    double milliseconds = (used.ru_utime.tv_sec + used.ru_stime.tv_sec) * 1e3 +
                          (used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e3;
    printf("%" PRIu64 " programs (%" PRIu64 " with loose floats), %" PRIu64
           " failed, %.1f ms of processor time each\n",
           totals->programs, totals->loose_programs, totals->failures,
           milliseconds / MAX(totals->programs, 1));
}
