#pragma once

#include "worker.h"

/* The worker's trial has just failed. Replaces it with the smallest found, in at most `attempts`, that fails
 * with the same verdict, and leaves that one's outcome. */
void shrink(Worker *worker, uint32_t attempts);
