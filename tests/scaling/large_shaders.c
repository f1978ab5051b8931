/* Large shaders give the right results, and a caller with a small stack can create them. */
#include "run.h"
#include "test.h"

#include <stdlib.h>

/* Past the size from which aggregates are copied in loops, and variables are too many for phis. */
UNIT_TEST(every_shape_is_right)
{
    for (size_t i = 0; i < shape_count; i++)
        run_shape(&shapes[i], 140);
}

UNIT_TEST(nesting_reaches_the_limit_of_spirv)
{
    run_shape(shape_named("nested ifs"), 1023);
}

UNIT_TEST(loops_and_barriers_span_the_pieces_of_a_long_function)
{
    run_shape(shape_named("barriers"), 1000);
    run_shape(shape_named("nested loops"), 250);
    run_shape(shape_named("shift register"), 1500);
}

UNIT_TEST(the_validator_needs_no_stack_of_the_caller)
{
    setenv("INLAY_CHECK", "1", true);
    run_shape(shape_named("nested ifs"), 250);
    unsetenv("INLAY_CHECK");
}
