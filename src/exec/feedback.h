#pragma once

#include "exec.h"

/* For a query of transform feedback or of generated primitives. */
void stream_query_begin(Executor *executor, const QueryRange *range);
void stream_query_end(Executor *executor, const QueryRange *range);
