#pragma once

/* Destroys what gpu_own and scratch were given, newest first. */
void destroy_all_owned(void);
