/* One program, in each of its forms, on the evaluator and on the driver. */
#pragma once

#include "program.h"

typedef enum { AS_GENERATED, AFTER_O, AFTER_PASSES, FORM_COUNT } Form;
typedef enum { ORDINARY, UNOPTIMISED, CHECKING, DEVICE_COUNT } DeviceKind;
enum { MAX_PASSES = 10, MAX_KEPT_WORDS = 1 << 20 };

typedef enum {
    PASSED,
    MISMATCH,
    COMPLAINT, /* the driver refused the module, or check mode reported a fault that it does not have */
    CRASH,
    HANG,
    BAD_PROGRAM, /* a fault of the generator or the evaluator */
} Verdict;

/* X(name, words for the summary) */
#define FORM_FATES(X)                                 \
    X(NOT_TRIED, "not tried")                         \
    X(RAN, "ran")                                     \
    X(IDENTICAL, "identical to another")              \
    X(RUNS_TOO_LONG, "too long to evaluate")          \
    X(OPTIMISER_FAILED, "spirv-opt failed")           \
    X(OPTIMISER_CRASHED, "spirv-opt crashed or hung") \
    X(OPTIMISER_INVALID, "spirv-opt made it invalid") \
    X(OPTIMISER_UNDEFINED, "spirv-opt made it undefined")

typedef enum {
#define X(name, words) name,
    FORM_FATES(X)
#undef X
        FATE_COUNT
} Fate;

/* Faults for the tests of this tool to find: a wrong result, and a crash. */
typedef enum { NO_FAULT, SWITCHES_MISS_A_LABEL, SWITCHES_CRASH } PlantedFault;

typedef struct {
    uint64_t seed; /* gives the inputs and the passes, and the choices unless they are replayed */
    Recipe recipe;
    uint32_t forms, devices; /* masks; with no devices, the seed picks them */
    uint32_t dropped_passes; /* a mask of places in the list */
    PlantedFault planted;
    bool is_dry; /* only validated and evaluated, as generated */
    bool replays;
    Choices replayed;
} Trial;

typedef enum { GENERATING, OPTIMISING, EVALUATING, DRIVING } Stage;

/* Kept up to date, so that it tells where a crash happened. */
typedef struct {
    Verdict verdict;
    Stage stage;
    Form form;
    DeviceKind device;
    char detail[512], passes[512];
    Fate fates[FORM_COUNT];
    uint32_t device_runs[DEVICE_COUNT];
    double seconds; /* of processor time */
    bool is_loose, exercised[TOPIC_COUNT];
    Choices choices;
    uint32_t word_count, words[MAX_KEPT_WORDS]; /* of the latest form */
} Outcome;

/* Leaves out the forms that `outcome` already has a fate for. */
void run_trial(const Trial *trial, Outcome *outcome);
void close_devices(void);

/* These two only generate the program. */
void print_program(uint64_t seed, const Recipe *recipe);
bool mentions_topic(uint64_t seed, const Recipe *recipe, Topic topic);
