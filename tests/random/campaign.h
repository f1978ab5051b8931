/* Many trials: handing out seeds, counting, and reporting failures. */
#pragma once

#include "worker.h"

enum { MAX_JOBS = 64 };

typedef struct {
    uint64_t first, count;
    uint32_t jobs;
    Recipe recipe;
    uint32_t shrink_attempts; /* 0 leaves failures as they are */
    const char *folder;       /* for the files of failures; NULL writes none */
    bool is_verbose, is_dry;
    PlantedFault planted;
} Campaign;

typedef struct {
    uint64_t programs, loose_programs, failures;
    uint64_t fates[FATE_COUNT], device_runs[DEVICE_COUNT], topics[TOPIC_COUNT];
    struct {
        uint64_t seed;
        Verdict verdict;
        uint32_t words, shrunk_words;
    } last_failure;
} Totals;

/* `manifest` is the driver's, unless TEST_ICD names another. */
void choose_driver(const char *manifest);

/* Both add to `totals`. The file is a .choices that a campaign wrote. */
void run_campaign(const Campaign *campaign, Totals *totals);
void replay(const Campaign *campaign, const char *path, Totals *totals);

extern const char *const topic_names[TOPIC_COUNT];
void print_summary(const Totals *totals);
