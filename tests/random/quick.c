/* The seeds that every change must pass, and tests of the tool itself. */
#include "campaign.h"
#include "test.h"

#include <limits.h>
#include <unistd.h>

enum { QUICK_PROGRAMS = 160, MAX_SEARCHED_SEEDS = 20000, SHRINK_ATTEMPTS = 150 };

static Campaign campaign_of(uint64_t first, uint64_t count)
{
    choose_driver(INLAY_MANIFEST);
    return (Campaign){.first = first, .count = count, .jobs = count > 1 ? 2 : 1, .recipe.scale = 1};
}

/* The first seeds, and then for each topic that they missed, the next seeds that have it. */
static const Totals *quick_set(void)
{
    static Totals totals;
    if (totals.programs)
        return &totals;
    Campaign campaign = campaign_of(0, QUICK_PROGRAMS);
    run_campaign(&campaign, &totals);
    for (Topic topic = 0; topic < TOPIC_COUNT; topic++) {
        for (uint64_t seed = QUICK_PROGRAMS; !totals.topics[topic] && seed < MAX_SEARCHED_SEEDS; seed++) {
            campaign = campaign_of(seed, 1);
            if (mentions_topic(seed, &campaign.recipe, topic))
                run_campaign(&campaign, &totals);
        }
    }
    print_summary(&totals);
    return &totals;
}

UNIT_TEST(the_driver_agrees_with_the_evaluator)
{
    assert_int_equal(quick_set()->failures, 0);
}

UNIT_TEST(every_topic_is_exercised)
{
    for (Topic topic = 0; topic < TOPIC_COUNT; topic++)
        if (!quick_set()->topics[topic])
            fail_msg("no program exercised %s", topic_names[topic]);
}

UNIT_TEST(most_forms_run_and_every_device_does)
{
    const Totals *totals = quick_set();
    assert_true(totals->fates[RAN] > totals->programs * 5 / 2);
    assert_in_range(totals->loose_programs, 1, totals->programs / 5);
    for (DeviceKind kind = 0; kind < DEVICE_COUNT; kind++)
        assert_true(totals->device_runs[kind] > 0);
}

static Campaign with_planted_fault(PlantedFault fault, uint64_t count)
{
    Campaign campaign = campaign_of(0, count);
    campaign.jobs = 1;
    campaign.planted = fault;
    campaign.recipe.with = 1 << FEATURE_switches | 1 << FEATURE_ifs;
    campaign.recipe.without = ~campaign.recipe.with;
    return campaign;
}

UNIT_TEST(a_wrong_result_is_found_shrunk_and_replayed)
{
    Totals found = {0}, shrunk = {0}, replayed = {0};
    Campaign campaign = with_planted_fault(SWITCHES_MISS_A_LABEL, 1);
    campaign.recipe.scale = 6;
    for (; !found.failures && campaign.first < 20; campaign.first++)
        run_campaign(&campaign, &found);
    assert_int_equal(found.last_failure.verdict, MISMATCH);

    char folder[] = P_tmpdir "/inlay-random-XXXXXX", path[PATH_MAX];
    campaign.first = found.last_failure.seed;
    campaign.folder = mkdtemp(folder);
    campaign.shrink_attempts = SHRINK_ATTEMPTS;
    assert_non_null(campaign.folder);
    run_campaign(&campaign, &shrunk);
    assert_true(shrunk.last_failure.shrunk_words < shrunk.last_failure.words / 2);

    static const char *const suffixes[] = {"spv", "spvasm", "choices"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        snprintf(path, sizeof path, "%s/seed-%u.%s", folder, (unsigned)campaign.first, suffixes[i]);
        if (i + 1 == COUNT_OF(suffixes))
            replay(&(Campaign){.planted = campaign.planted}, path, &replayed);
        assert_int_equal(unlink(path), 0);
    }
    assert_int_equal(rmdir(folder), 0);
    assert_int_equal(replayed.last_failure.verdict, MISMATCH);
    assert_int_equal(replayed.last_failure.words, shrunk.last_failure.shrunk_words);
}

UNIT_TEST(a_crash_is_reported_and_the_other_seeds_still_run)
{
    Totals totals = {0};
    Campaign campaign = with_planted_fault(SWITCHES_CRASH, 6);
    run_campaign(&campaign, &totals);
    assert_int_equal(totals.programs, campaign.count);
    assert_true(totals.failures > 1);
    assert_int_equal(totals.last_failure.verdict, CRASH);
}
