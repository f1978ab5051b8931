#include "test.h"

#include <stdlib.h>

enum { MAX_TESTS = 512 };

static struct CMUnitTest tests[MAX_TESTS];
static int lines[MAX_TESTS];
static size_t test_count;

/* Constructors run in no promised order, so this sorts by line. */
void register_test(struct CMUnitTest test, int line)
{
    if (test_count == MAX_TESTS)
        abort();
    size_t place = test_count++;
    for (; place > 0 && lines[place - 1] > line; place--) {
        tests[place] = tests[place - 1];
        lines[place] = lines[place - 1];
    }
    tests[place] = test;
    lines[place] = line;
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return test_count == 0 || _cmocka_run_group_tests(argv[0], tests, test_count, NULL, NULL) != 0;
}
