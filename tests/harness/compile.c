#include "compile.h"
#include "test.h"

#include <spawn.h>
#include <spirv-tools/libspirv.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATH_SIZE = 4096 };

static const char preamble[] = "#version 460\n"
                               "#extension GL_EXT_nonuniform_qualifier : enable\n"
                               "#extension GL_EXT_samplerless_texture_functions : enable\n"
                               "#extension GL_EXT_scalar_block_layout : enable\n"
                               "#extension GL_EXT_shader_explicit_arithmetic_types : enable\n"
                               "#extension GL_KHR_shader_subgroup_arithmetic : enable\n"
                               "#extension GL_KHR_shader_subgroup_ballot : enable\n"
                               "#extension GL_KHR_shader_subgroup_clustered : enable\n"
                               "#extension GL_KHR_shader_subgroup_quad : enable\n"
                               "#extension GL_KHR_shader_subgroup_shuffle : enable\n"
                               "#extension GL_KHR_shader_subgroup_shuffle_relative : enable\n"
                               "#extension GL_KHR_shader_subgroup_vote : enable\n";

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text + strspn(text, " \n"), prefix, strlen(prefix)) == 0;
}

static uint32_t *assemble(const char *source, uint32_t minor_version, size_t *size)
{
    static const spv_target_env targets[] = {SPV_ENV_VULKAN_1_0, SPV_ENV_VULKAN_1_1, SPV_ENV_VULKAN_1_2,
                                             SPV_ENV_VULKAN_1_3, SPV_ENV_VULKAN_1_4};
    spv_context context = spvContextCreate(targets[minor_version]);
    spv_binary binary = NULL;
    spv_diagnostic diagnostic = NULL;
    if (spvTextToBinary(context, source, strlen(source), &binary, &diagnostic) != SPV_SUCCESS)
        fail_msg("assembly line %zu: %s", diagnostic->position.line + 1, diagnostic->error);
    *size = binary->wordCount * sizeof *binary->code;
    uint32_t *words = malloc(*size);
    if (words)
        memcpy(words, binary->code, *size);
    spvBinaryDestroy(binary);
    spvContextDestroy(context);
    return words;
}

static uint32_t *read_words(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return NULL;
    struct stat status = {0};
    uint32_t *words = fstat(fileno(file), &status) == 0 ? malloc(status.st_size) : NULL;
    *size = words ? fread(words, 1, status.st_size, file) : 0;
    (void)fclose(file);
    return words;
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * UINT64_C(0x100000001b3);
    return hash;
}

static void run_tool(const char *const *arguments, const char *input)
{
    pid_t child;
    int status;
    assert_int_equal(posix_spawnp(&child, arguments[0], NULL, NULL, (char *const *)arguments, environ), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    if (status != 0)
        fail_msg("%s does not compile", input);
}

static void run_glslang(char *options, const char *input, const char *target, const char *output)
{
    /* A test that means `demote` says so. */
    const char *arguments[16] = {GLSLANG, "--quiet", "--discard-is-terminate", "--target-env", target, "-o",
                                 output,  input};
    bool optimise = false;
    for (size_t count = 8; options && *options && count + 1 < sizeof arguments / sizeof *arguments;) {
        const char *option = strsep(&options, " ");
        if (strcmp(option, "-O") == 0)
            optimise = true;
        else
            arguments[count++] = option;
    }
    run_tool(arguments, input);
    if (optimise)
        run_tool((const char *[]){SPIRV_OPT, "-O", output, "-o", output, NULL}, input);
}

/* Starting glslang takes far longer than most tests, so its results are kept in the build folder. */
static uint32_t *compile_glsl(VkShaderStageFlagBits stage, const char *source, uint32_t minor_version,
                              size_t *size)
{
    static const char *const suffixes[] = {"vert", "tesc", "tese",  "geom",  "frag",  "comp", "task",
                                           "mesh", "rgen", "rahit", "rchit", "rmiss", "rint", "rcall"};
    static const char *const targets[] = {"vulkan1.0", "vulkan1.1", "vulkan1.2", "vulkan1.3", "vulkan1.4"};
    char options[64] = "";
    (void)sscanf(source, " // options:%*[ ]%63[-a-zA-Z ]", options);
    bool is_hlsl = strstr(options, "-D");
    /* glslang's HLSL buffers use a decoration that SPIR-V 1.4 withdrew. */
    const char *target = targets[is_hlsl && minor_version > 1 ? 1 : minor_version];
    const char *suffix = suffixes[__builtin_ctz(stage)];
    const char *head = starts_with(source, "#version") || is_hlsl ? "" : preamble;
    /* Where the module holds its source, its line numbers must fit that. */
    const char *renumbering = *head && !strstr(options, "-gVS") ? "#line 1\n" : "";
    unsigned long long hash = hash_text(hash_text(hash_text(hash_text(2, GLSLANG), target), head), source);

    char kept[PATH_SIZE], input[PATH_SIZE], output[PATH_SIZE];
    (void)snprintf(kept, sizeof kept, SHADER_FOLDER "/%016llx.%s.spv", hash, suffix);
    uint32_t *words = read_words(kept, size);
    if (words)
        return words;

    /* Other test programs may be compiling the same text. */
    (void)snprintf(input, sizeof input, SHADER_FOLDER "/%d.%s", getpid(), suffix);
    (void)snprintf(output, sizeof output, SHADER_FOLDER "/%d.spv", getpid());
    (void)mkdir(SHADER_FOLDER, 0777);
    FILE *file = fopen(input, "w");
    assert_true(file && fprintf(file, "%s%s%s\n", head, renumbering, source + strspn(source, " \n")) > 0 &&
                fclose(file) == 0);
    run_glslang(options, input, target, output);
    assert_int_equal(rename(output, kept), 0);
    assert_int_equal(remove(input), 0);
    return read_words(kept, size);
}

uint32_t *compile_shader(VkShaderStageFlagBits stage, const char *source, uint32_t api_version, size_t *size)
{
    uint32_t minor_version = VK_API_VERSION_MINOR(api_version);
    uint32_t *words = starts_with(source, "OpCapability") ? assemble(source, minor_version, size)
                                                          : compile_glsl(stage, source, minor_version, size);
    assert_non_null(words);
    return words;
}
