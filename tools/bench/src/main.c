/* Runs one workload on the driver named by VK_ICD_FILENAMES and prints one line of JSON. */
#include "harness/bench.h"
#include "harness/gpu.h"
#include "sweep/rows.h"
#include "workloads.h"

#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const char *name;
    const char *kind;   /* "throughput" or the unscored "blocks": many iterations; "latency": one pass */
    const char *output; /* "png" or "raw" */
    void (*run)(void);
} Workload;

static const Workload workloads[] = {
    {"ui", "throughput", "png", run_ui},
    {"mesh", "throughput", "png", run_mesh},
    {"scene", "throughput", "png", run_scene},
    {"msaa", "throughput", "png", run_msaa},
    {"raymarch", "throughput", "png", run_raymarch},
    {"draws_inline", "throughput", "png", run_draws_inline},
    {"draws_ubo", "throughput", "png", run_draws_ubo},
    {"saxpy", "throughput", "raw", run_saxpy},
    {"matmul", "throughput", "raw", run_matmul},
    {"nbody", "throughput", "raw", run_nbody},
    {"reduce", "throughput", "raw", run_reduce},
    {"histogram", "throughput", "raw", run_histogram},
    {"blur", "throughput", "png", run_blur},
    {"descriptors", "throughput", "raw", run_descriptors},
    {"transfer", "throughput", "png", run_transfer},
    {"pipelines", "latency", "png", run_pipelines},
    {"first_frame", "latency", "png", run_first_frame},
    {"blocks_inline", "blocks", "png", run_blocks_inline},
    {"blocks_ubo", "blocks", "png", run_blocks_ubo},
    {"blocks_push", "blocks", "png", run_blocks_push},
};

static const char usage[] =
    "usage: yardstick WORKLOAD [options] | yardstick --list | yardstick --list-sweep\n"
    "  --scale N       multiply the amount of work by N (1 to 100, default 1)\n"
    "  --seconds S     keep timing for at least S seconds (default 1)\n"
    "  --warm-up S     warm up for S seconds after the first iteration (default: a third of --seconds)\n"
    "  --iterations N  time at least N iterations (default 3)\n"
    "  --output FILE   write the output: PNG for pictures, raw bytes for buffers\n"
    "  --shaders DIR   read compiled shaders from DIR (default: spirv/ beside the program)\n"
    "  --validate      run under the Khronos validation layer and fail on any message\n";

static const char *default_shader_folder(void)
{
    static char path[PATH_MAX + sizeof "/spirv"];
    if (readlink("/proc/self/exe", path, PATH_MAX) <= 0)
        fail("cannot locate the program's folder; pass --shaders");
    memcpy(strrchr(path, '/'), "/spirv", sizeof "/spirv");
    return path;
}

static const char *parse_arguments(int argc, char **argv)
{
    static const struct option known[] = {
        {"scale", required_argument, NULL, 'x'},
        {"seconds", required_argument, NULL, 't'},
        {"iterations", required_argument, NULL, 'n'},
        {"output", required_argument, NULL, 'o'},
        {"shaders", required_argument, NULL, 's'},
        {"validate", no_argument, NULL, 'v'},
        {"list", no_argument, NULL, 'l'},
        {"list-sweep", no_argument, NULL, 'L'},
        {"warm-up", required_argument, NULL, 'w'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    for (int letter; (letter = getopt_long(argc, argv, "h", known, NULL)) != -1;) {
        switch (letter) {
        case 'x': options.scale = (uint32_t)parse_number("--scale", optarg, 1, 100, true); break;
        case 't': options.seconds = parse_number("--seconds", optarg, 0, 3600, false); break;
        case 'w': options.warm_up = parse_number("--warm-up", optarg, 0, 3600, false); break;
        case 'n':
            options.iterations = (uint32_t)parse_number("--iterations", optarg, 1, MAX_ITERATIONS, true);
            break;
        case 'o': options.output = optarg; break;
        case 's': options.shaders = optarg; break;
        case 'v': options.validate = true; break;
        case 'l':
            for (size_t i = 0; i < COUNT(workloads); i++)
                printf("%s %s %s\n", workloads[i].name, workloads[i].kind, workloads[i].output);
            exit(EXIT_SUCCESS);
        case 'L': sweep_list(); exit(EXIT_SUCCESS);
        case 'h': fputs(usage, stdout); exit(EXIT_SUCCESS);
        default: fputs(usage, stderr); exit(EXIT_ERROR);
        }
    }
    if (optind != argc - 1) {
        fputs(usage, stderr);
        exit(EXIT_ERROR);
    }
    if (!options.shaders)
        options.shaders = default_shader_folder();
    return argv[optind];
}

static bool workload_run(const char *name)
{
    for (const Workload *workload = workloads; workload < workloads + COUNT(workloads); workload++) {
        if (strcmp(name, workload->name) != 0)
            continue;
        if (workload->run != run_first_frame) /* which opens the device itself, on the clock */
            gpu_open();
        workload->run();
        return true;
    }
    return false;
}

int main(int argc, char **argv)
{
    const char *name = parse_arguments(argc, argv);
    if (!workload_run(name) && !sweep_run(name))
        fail("no workload is called '%s'; try --list", name);
    gpu_close();
    report_print(name, gpu.description);
    return EXIT_SUCCESS;
}
