#include "trial.h"

#include "device.h"
#include "evaluate.h"
#include "spirv_tools.h"

#include <math.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* Processor time, so that a busy machine fails nothing. The last limit is for a driver that only waits. */
enum { OPTIMISER_SECONDS = 2, OTHER_SECONDS = 60, WALL_CLOCK_SECONDS = 600 };

enum { DRY_SUBGROUP_SIZE = 16 };

static const char *const passes[] = {
    "--ssa-rewrite",
    "--ssa-rewrite",
    "--private-to-local",
    "--inline-entry-points-exhaustive",
    "--merge-return",
    "--merge-blocks",
    "--ccp",
    "--cfg-cleanup",
    "--combine-access-chains",
    "--compact-ids",
    "--convert-local-access-chains",
    "--copy-propagate-arrays",
    "--code-sink",
    "--eliminate-dead-branches",
    "--eliminate-dead-code-aggressive",
    "--eliminate-dead-functions",
    "--eliminate-dead-inserts",
    "--eliminate-local-single-block",
    "--eliminate-local-single-store",
    "--if-conversion",
    "--local-redundancy-elimination",
    "--loop-invariant-code-motion",
    "--loop-peeling",
    "--loop-unroll",
    "--loop-unswitch",
    "--reduce-load-size",
    "--redundancy-elimination",
    "--scalar-replacement=100",
    "--simplify-instructions",
    "--strength-reduction",
    "--vector-dce",
    "--wrap-opkill",
};

typedef struct {
    const Trial *trial;
    Outcome *outcome;
    Program program;
    Words modules[FORM_COUNT];
    uint8_t *initial, *expected, *actual, push_constants[PUSH_BYTES];
    uint32_t size;
    const char *passes[MAX_PASSES];
    uint32_t pass_count;
    Form extra_form; /* the one that the other devices run */
    uint32_t extra_devices;
} Run;

static Device *devices[DEVICE_COUNT];

static Device *device_of(DeviceKind kind)
{
    static const char *const settings[DEVICE_COUNT][2] = {
        [UNOPTIMISED] = {"INLAY_OPTIMISE", "0"},
        [CHECKING] = {"INLAY_CHECK", "1"},
    };
    if (!devices[kind])
        devices[kind] = open_device(settings[kind][0], settings[kind][1]);
    return devices[kind];
}

void close_devices(void)
{
    for (DeviceKind kind = 0; kind < DEVICE_COUNT; kind++)
        if (devices[kind])
            close_device(devices[kind]);
}

static void enter_stage(Outcome *outcome, Stage stage)
{
    outcome->stage = stage;
    struct itimerval limit = {.it_value.tv_sec = stage == OPTIMISING ? OPTIMISER_SECONDS : OTHER_SECONDS};
    setitimer(ITIMER_PROF, &limit, NULL);
}

static void fill(uint8_t *bytes, uint32_t size, uint64_t *state)
{
    for (uint32_t i = 0; i < size; i++)
        bytes[i] = next_random(state);
}

/* None of this depends on the choices, so it stays as it is while they are shrunk. */
static void prepare(Run *run)
{
    uint64_t state = ~run->trial->seed;
    for (uint32_t i = 0, count = 2 + next_random(&state) % (MAX_PASSES - 1); i < count; i++) {
        const char *pass = passes[next_random(&state) % COUNT_OF(passes)];
        if (!(run->trial->dropped_passes >> i & 1))
            run->passes[run->pass_count++] = pass;
    }
    char *text = run->outcome->passes;
    *text = '\0';
    for (uint32_t i = 0; i < run->pass_count; i++)
        text = stpcpy(stpcpy(text, " "), run->passes[i]);

    uint32_t lot = next_random(&state) % 16;
    run->extra_devices = lot < 4 ? 1 << UNOPTIMISED : lot == 4 ? 1 << CHECKING : 0;
    run->extra_form = next_random(&state) % 2 ? AS_GENERATED : AFTER_O;

    run->size = buffer_bytes(&run->program);
    if (run->size > MAX_BUFFER_BYTES)
        give_up("a program needs too large a buffer");
    run->initial = temporary(run->size);
    run->expected = temporary(run->size);
    run->actual = temporary(run->size);
    fill(run->push_constants, PUSH_BYTES, &state);
    fill(run->initial, run->size, &state);
}

static void canonicalise_nans(const Program *program, uint8_t *buffer)
{
    for (uint32_t offset = 0; offset < program->record_bytes; offset++) {
        uint32_t width = program->float_widths[offset];
        for (uint32_t i = 0; width && i < 2 * program->record_count; i++) {
            Range array = binding_range(program, BINDING_RECORD_ARRAY, i % 2 ? RECORD_DESCRIPTORS - 1 : 0);
            uint8_t *field = buffer + array.offset + i / 2 * program->record_bytes + offset;
            uint64_t bits = 0;
            memcpy(&bits, field, width / 8);
            if (isnan(decode_float(bits, width)))
                memset(field, 0xff, width / 8);
        }
    }
}

static void describe_mismatch(const Run *run, const char *oracle)
{
    static const char *const names[] = {"results", "counters", "inputs",
                                        "inputs",  "records",  "second records"};
    uint32_t offset = 0, actual, expected;
    while (!memcmp(run->actual + offset, run->expected + offset, MIN(sizeof actual, run->size - offset)))
        offset += sizeof actual;
    memcpy(&actual, run->actual + offset, sizeof actual);
    memcpy(&expected, run->expected + offset, sizeof expected);
    Binding binding = BINDING_RECORD_ARRAY;
    uint32_t start = binding_range(&run->program, binding, RECORD_DESCRIPTORS - 1).offset;
    while (start > offset)
        start = binding_range(&run->program, --binding, 0).offset;
    snprintf(run->outcome->detail, sizeof run->outcome->detail,
             "word %zu of the %s is 0x%08x, and %s has 0x%08x", (offset - start) / sizeof actual,
             names[binding], actual, oracle, expected);
}

static void plant_fault(Words *module, PlantedFault fault)
{
    for (uint32_t at = HEADER_WORDS; at < module->count; at += module->words[at] >> SpvWordCountShift) {
        uint32_t *words = &module->words[at], length = words[0] >> SpvWordCountShift;
        if ((words[0] & SpvOpCodeMask) != SpvOpSwitch)
            continue;
        if (fault == SWITCHES_CRASH)
            abort();
        /* The first literal becomes one that the selector is unlikely to match. */
        if (length > 3)
            words[3] ^= 0x40;
    }
}

/* Leaves the results in `actual`. */
static bool drive(Run *run, DeviceKind kind)
{
    Outcome *outcome = run->outcome;
    outcome->device = kind;
    outcome->device_runs[kind]++;
    enter_stage(outcome, DRIVING);
    Words *module = &run->modules[outcome->form];
    if (run->trial->planted && kind == ORDINARY)
        plant_fault(module, run->trial->planted);
    memcpy(run->actual, run->initial, run->size);
    const char *complaint =
        run_on_device(device_of(kind), &run->program, module, run->actual, run->push_constants);
    canonicalise_nans(&run->program, run->actual);
    if (complaint) {
        outcome->verdict = COMPLAINT;
        snprintf(outcome->detail, sizeof outcome->detail, "%s", complaint);
    }
    return !complaint;
}

static uint32_t devices_for(const Run *run, bool is_loose)
{
    Form form = run->outcome->form;
    if (!is_inlay(device_of(ORDINARY)))
        return 1 << ORDINARY;
    if (run->trial->devices)
        return run->trial->devices | is_loose << ORDINARY;
    if (is_loose)
        return 1 << ORDINARY | 1 << UNOPTIMISED | (form == AS_GENERATED) << CHECKING;
    return 1 << ORDINARY | (form == run->extra_form ? run->extra_devices : 0);
}

static void compare_devices(Run *run, bool is_loose)
{
    uint32_t wanted = devices_for(run, is_loose);
    for (DeviceKind kind = 0; kind < DEVICE_COUNT; kind++) {
        if (!(wanted >> kind & 1))
            continue;
        if (!drive(run, kind))
            return;
        if (is_loose && kind == ORDINARY) {
            memcpy(run->expected, run->actual, run->size);
        } else if (memcmp(run->expected, run->actual, run->size) != 0) {
            run->outcome->verdict = MISMATCH;
            describe_mismatch(run, is_loose ? "the ordinary device" : "the evaluator");
            return;
        }
    }
}

static Fate judge(Run *run)
{
    Outcome *outcome = run->outcome;
    const Words *module = &run->modules[outcome->form];
    outcome->word_count = MIN(module->count, MAX_KEPT_WORDS);
    memcpy(outcome->words, module->words, outcome->word_count * sizeof(uint32_t));
    if (!is_valid(module, outcome->detail, sizeof outcome->detail))
        return OPTIMISER_INVALID;

    enter_stage(outcome, DRIVING);
    uint32_t lanes = run->trial->is_dry ? DRY_SUBGROUP_SIZE : subgroup_size(device_of(ORDINARY));
    enter_stage(outcome, EVALUATING);
    memcpy(run->expected, run->initial, run->size);
    Evaluation evaluation = evaluate(&run->program, module, run->expected, run->push_constants, lanes);
    if (evaluation.ending == TOO_LONG)
        return RUNS_TOO_LONG;
    if (evaluation.ending == UNDEFINED) {
        snprintf(outcome->detail, sizeof outcome->detail, "%s", evaluation.reason);
        return OPTIMISER_UNDEFINED;
    }
    canonicalise_nans(&run->program, run->expected);
    bool is_loose = evaluation.ending == EVALUATED_LOOSELY;
    if (outcome->form == AS_GENERATED) {
        outcome->is_loose = is_loose;
        for (const Note *note = run->program.notes; note; note = note->next)
            outcome->exercised[note->topic] |= evaluation.ran[note->block];
    }
    if (!run->trial->is_dry)
        compare_devices(run, is_loose);
    return RAN;
}

static Fate try_form(Run *run, Form form)
{
    Words *module = &run->modules[form];
    run->outcome->form = form;
    run->outcome->device = ORDINARY;
    if (form == AS_GENERATED)
        return judge(run);

    enter_stage(run->outcome, OPTIMISING);
    const Words *original = &run->modules[AS_GENERATED];
    if (!(form == AFTER_O ? optimise(original, (const char *[]){"-O"}, 1, module)
                          : optimise(original, run->passes, run->pass_count, module)))
        return OPTIMISER_FAILED;
    for (Form earlier = 0; earlier < form; earlier++) {
        const Words *other = &run->modules[earlier];
        /* The header differs in its bound alone. */
        if (run->outcome->fates[earlier] == RAN && other->count == module->count &&
            !memcmp(other->words + HEADER_WORDS, module->words + HEADER_WORDS,
                    (module->count - HEADER_WORDS) * sizeof(uint32_t)))
            return IDENTICAL;
    }
    return judge(run);
}

void run_trial(const Trial *trial, Outcome *outcome)
{
    alarm(WALL_CLOCK_SECONDS);
    clock_t start = clock();
    outcome->form = AS_GENERATED;
    enter_stage(outcome, GENERATING);
    start_choosing(trial->seed, trial->replays ? &trial->replayed : NULL, &outcome->choices);
    Run run = {.trial = trial, .outcome = outcome, .program = generate_program(&trial->recipe)};
    run.modules[AS_GENERATED] = run.program.module;
    prepare(&run);

    for (Form form = 0; form < FORM_COUNT && outcome->verdict == PASSED; form++) {
        if ((trial->forms >> form & 1) && outcome->fates[form] == NOT_TRIED)
            outcome->fates[form] = try_form(&run, form);
        if (outcome->fates[AS_GENERATED] >= OPTIMISER_INVALID)
            outcome->verdict = BAD_PROGRAM;
    }
    for (Form form = 0; form < FORM_COUNT; form++)
        free(run.modules[form].words);
    free_temporaries();
    alarm(0);
    outcome->seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
}

static Program program_of(uint64_t seed, const Recipe *recipe)
{
    static Choices choices;
    start_choosing(seed, NULL, &choices);
    return generate_program(recipe);
}

void print_program(uint64_t seed, const Recipe *recipe)
{
    Program program = program_of(seed, recipe);
    disassemble(&program.module, stdout);
    free(program.module.words);
    free_temporaries();
}

bool mentions_topic(uint64_t seed, const Recipe *recipe, Topic topic)
{
    Program program = program_of(seed, recipe);
    const Note *note = program.notes;
    while (note && note->topic != topic)
        note = note->next;
    bool is_found = note != NULL;
    free(program.module.words);
    free_temporaries();
    return is_found;
}
