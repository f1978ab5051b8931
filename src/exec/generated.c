/* Memory for the commands that a queue records for itself (VK_EXT_device_generated_commands). A pass points
 * into it until its draws have been carried out. */
#include "exec.h"

/* A sequence takes some hundreds of bytes, and about 3 KiB if it changes everything. */
enum { MAX_WAITING_SEQUENCES = 1 << 13 };

void generated_release(Executor *executor)
{
    arena_reset(&executor->generated);
    executor->generated_sequences = 0;
}

void generated_make_room(Executor *executor, uint32_t sequences)
{
    if (!executor->in_pass) {
        generated_release(executor);
    } else if (executor->generated_sequences + sequences > MAX_WAITING_SEQUENCES) {
        raster_drain(executor->raster);
        generated_release(executor);
    }
    executor->generated_sequences += sequences;
}
