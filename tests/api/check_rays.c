/* INLAY_CHECK: shader binding tables and acceleration structures. */
#include "checked.h"
#include "rays.h"

static const Triangle TRIANGLE = {{{-1, -1, 1}, {3, -1, 1}, {-1, 3, 1}}};
static const Ray RAY = {.direction = {0, 0, 1}, .t_max = 2};

CHECKED(an_unbuilt_scene_is_reported)
{
    reopen_listening(.extensions = {RAY_EXTENSIONS});
    Structure built = scene_of(build_structure(.triangles = &TRIANGLE, .count = 1));
    for (int by_query = 0; by_query < 2; by_query++) {
        Caster caster = by_query ? make_query_caster() : make_pipeline_caster();
        assert_int_not_equal(cast(caster, built, &RAY, 1)->kind, MISSED);
        assert_silent();
        Structure unbuilt = make_unbuilt(VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, 4096);
        assert_int_equal(cast(caster, unbuilt, &RAY, 1)->kind, MISSED);
        assert_report("unbuilt-structure: rays are traced in 0x*, where no top-level structure is built");
    }
}

static void call_record(uint32_t index)
{
    const char *caller = text("layout(location = 0) callableDataEXT uint data;"
                              "void main() { executeCallableEXT(%u, 0); }",
                              index);
    Pipeline pipeline = make_ray_pipeline(.groups = {{.generation = caller}, {.callable = "void main() {}"}});
    record_launch(pipeline, make_records(pipeline, 2), (RayInputs){0}, 1);
    submit();
}

CHECKED(a_bad_record_is_reported)
{
    reopen_listening(.extensions = {RAY_EXTENSIONS});
    call_record(1);
    assert_silent();
    call_record(1000);
    assert_report("shader-table: record 1000 of the callable table is outside it");
    call_record(0);
    assert_report("shader-table: record 0 of the callable table names no such shader of the pipeline");
}
