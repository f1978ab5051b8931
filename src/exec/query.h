#pragma once

#include "exec.h"

/* Makes available the queries that have ended. The work that they count must be complete. */
void queries_finish(Executor *executor);
