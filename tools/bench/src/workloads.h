/* Each workload sets up, measures, checks and hands its output to the harness. */
#pragma once

void run_ui(void);
void run_mesh(void);
void run_scene(void);
void run_msaa(void);
void run_raymarch(void);
void run_draws_inline(void);
void run_draws_ubo(void);
void run_blocks_inline(void);
void run_blocks_ubo(void);
void run_blocks_push(void);

void run_saxpy(void);
void run_matmul(void);
void run_nbody(void);
void run_reduce(void);
void run_histogram(void);
void run_blur(void);

/* The sweep's compute rows. */
void run_product_f16(void);
void run_product_f32(void);
void run_int8(void);
void run_int16(void);
void run_f16(void);
void run_interpreter(void);
void run_atomics(void);
void run_traversal(void);

void run_descriptors(void);
void run_transfer(void);
void run_pipelines(void);
void run_first_frame(void);
