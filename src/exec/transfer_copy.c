/* Copies and fills: boxes of bytes, cut into pieces for the workers. */
#include "transfer.h"

#include <emmintrin.h>

enum {
    /* Whole texels of every size, and enough of them for memcpy to use its widest stores. */
    PATTERN_BYTES = 24 * CACHE_LINE,
    PIECE_BYTES = 128 * PATTERN_BYTES,
    /* Both sides of a copy this large fill the largest cache, and would only push everything else out. */
    STREAMING_BYTES = 16 << 20,
};

typedef struct Job Job;
struct Job {
    void (*run)(const Job *job, uint8_t *to, const uint8_t *from, size_t bytes);
    Box to, from;
    BoxSize size;
    size_t pieces_per_row, rows_per_piece; /* at least one of them is 1 */
    const uint8_t *pattern;
    size_t pattern_bytes;
};

static void copy_cached(const Job *job, uint8_t *to, const uint8_t *from, size_t bytes)
{
    memcpy(to, from, bytes);
}

static void copy_streaming(const Job *job, uint8_t *to, const uint8_t *from, size_t bytes)
{
    size_t done = MIN(-(uintptr_t)to % CACHE_LINE, bytes);
    memcpy(to, from, done);
    for (; done + CACHE_LINE <= bytes; done += CACHE_LINE)
        for (size_t i = 0; i < CACHE_LINE; i += sizeof(__m128i))
            _mm_stream_si128((__m128i *)(to + done + i), _mm_loadu_si128((const __m128i *)(from + done + i)));
    memcpy(to + done, from + done, bytes - done);
}

static void fill(const Job *job, uint8_t *to, const uint8_t *from, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += job->pattern_bytes)
        memcpy(to + done, job->pattern, MIN(bytes - done, job->pattern_bytes));
}

static uint8_t *box_row(const Box *box, size_t row, size_t slice)
{
    return box->memory + slice * box->slice_pitch + row * box->row_pitch;
}

static SparseRun box_run(const Box *box, size_t start, size_t row, size_t slice)
{
    uint8_t *address = box_row(box, row, slice) + start;
    if (!box->sparse)
        return (SparseRun){address, SIZE_MAX, .is_bound = true};
    return sparse_run_at(
        box->sparse, address + sparse_skips(box->sparse, box->memory, start, row, slice * box->slice_pitch));
}

static bool is_sparse(const Job *job)
{
    return job->to.sparse || job->from.sparse;
}

static void run_block_by_block(const Job *job, size_t start, size_t end, size_t row, size_t slice)
{
    while (start < end) {
        SparseRun to = box_run(&job->to, start, row, slice), from = box_run(&job->from, start, row, slice);
        size_t bytes = MIN(end - start, MIN(to.size, from.size));
        if (to.is_bound)
            job->run(job, to.address, from.address, bytes);
        start += bytes;
    }
}

static void run_piece(void *context, uint32_t piece, uint32_t worker)
{
    const Job *job = context;
    size_t start = piece % job->pieces_per_row * PIECE_BYTES;
    size_t bytes = MIN(job->size.row_bytes - start, PIECE_BYTES);
    size_t first = piece / job->pieces_per_row * job->rows_per_piece;
    size_t end = MIN(first + job->rows_per_piece, (size_t)job->size.rows * job->size.slices);
    for (size_t i = first; i < end; i++) {
        size_t row = i % job->size.rows, slice = i / job->size.rows;
        if (UNLIKELY(is_sparse(job)))
            run_block_by_block(job, start, start + bytes, row, slice);
        else
            job->run(job, box_row(&job->to, row, slice) + start, box_row(&job->from, row, slice) + start,
                     bytes);
    }
    /* Streaming stores are not ordered by the release that ends the run. */
    if (job->run == copy_streaming)
        _mm_sfence();
}

/* Without workers, it stays on this thread. */
static void run_job(Workers *workers, bool optimise, Job *job)
{
    BoxSize *size = &job->size;
    if (!size->row_bytes || !size->rows || !size->slices)
        return;
    /* Rows with no gap between them on either side are one long row. */
    if (optimise && !is_sparse(job) && job->to.row_pitch == size->row_bytes &&
        job->from.row_pitch == size->row_bytes) {
        size->row_bytes *= size->rows;
        size->rows = 1;
    }
    job->pieces_per_row = DIVIDE_UP(size->row_bytes, PIECE_BYTES);
    job->rows_per_piece = MAX(PIECE_BYTES / size->row_bytes, 1);
    size_t bands = DIVIDE_UP((size_t)size->rows * size->slices, job->rows_per_piece);
    uint32_t pieces = bands * job->pieces_per_row;
    if (workers)
        workers_run(workers, run_piece, job, pieces);
    else
        for (uint32_t piece = 0; piece < pieces; piece++)
            run_piece(job, piece, 0);
}

static void run_copy(Workers *workers, Kernels *kernels, bool optimise, const Copy *copy)
{
    bool streams = optimise && copy->size.row_bytes * copy->size.rows * copy->size.slices >= STREAMING_BYTES;
    Job job = {.run = streams ? copy_streaming : copy_cached,
               .to = copy->to,
               .from = copy->from,
               .size = copy->size};
    run_job(workers, optimise, &job);
    if (copy->size.rows && copy->size.slices) {
        const uint8_t *last_row = box_row(&copy->to, copy->size.rows - 1, copy->size.slices - 1);
        twins_note_write(kernels, copy->to.memory,
                         (size_t)(last_row - copy->to.memory) + copy->size.row_bytes);
    }
}

void transfer_copy(Executor *executor, const void *arguments)
{
    run_copy(executor->workers, executor->kernels, executor->optimise, arguments);
}

void transfer_copy_here(Kernels *kernels, Copy copy, bool optimise)
{
    run_copy(NULL, kernels, optimise, &copy);
}

void transfer_fill(Executor *executor, const void *arguments)
{
    const Fill *wanted = arguments;
    alignas(CACHE_LINE) uint8_t pattern[PATTERN_BYTES];
    memcpy(pattern, wanted->pattern, wanted->pattern_bytes);
    for (size_t done = wanted->pattern_bytes; done < sizeof pattern; done *= 2)
        memcpy(pattern + done, pattern, MIN(done, sizeof pattern - done));
    Job job = {.run = fill,
               .to = wanted->to,
               .from = wanted->to,
               .size = wanted->size,
               .pattern = pattern,
               .pattern_bytes = sizeof pattern};
    run_job(executor->workers, executor->optimise, &job);
}
