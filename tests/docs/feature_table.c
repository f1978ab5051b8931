/* Holds the table of docs/features.md against what the driver reports. */
#include "base.h"
#include "test.h"

#include <dlfcn.h>
#include <stdio.h>

enum { MAX_NAMES = 512, EXTENSION_COLUMN = 1, WITHHELD_COLUMN = 2 };

typedef struct {
    uint32_t count;
    char names[MAX_NAMES][VK_MAX_EXTENSION_NAME_SIZE];
} Names;

static const struct {
    const char *name;
    VkStructureType structure;
    size_t offset;
} features[] = {
#include "feature_names.inc"
};

static PFN_vkGetInstanceProcAddr find_command;
static VkInstance instance;
static VkPhysicalDevice physical_device;
static Names documented, reported;

#define COMMAND(name) ((PFN_##name)find_command(instance, #name))

static int open_driver(void **state)
{
    documented.count = reported.count = 0;
    instance = VK_NULL_HANDLE;
    void *driver = dlopen(DRIVER, RTLD_NOW);
    assert_non_null(driver);
    find_command = (PFN_vkGetInstanceProcAddr)dlsym(driver, "vk_icdGetInstanceProcAddr");
    VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &(VkApplicationInfo){VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                                                          .apiVersion = VK_API_VERSION_1_3}};
    assert_int_equal(COMMAND(vkCreateInstance)(&info, NULL, &instance), VK_SUCCESS);
    return COMMAND(vkEnumeratePhysicalDevices)(instance, &(uint32_t){1}, &physical_device);
}

static int close_driver(void **state)
{
    COMMAND(vkDestroyInstance)(instance, NULL);
    return 0;
}

static void add_name(Names *names, const char *name, size_t length)
{
    assert_in_range(names->count, 0, MAX_NAMES - 1);
    (void)snprintf(names->names[names->count++], sizeof *names->names, "%.*s", (int)length, name);
}

/* Gathers the words that are set as code in one column of the table. */
static void read_column(int wanted)
{
    static char line[1 << 14];
    FILE *page = fopen(PAGE, "re");
    assert_non_null(page);
    while (fgets(line, sizeof line, page)) {
        int column = 0;
        for (const char *at = line; line[0] == '|' && *at; at++) {
            column += *at == '|';
            const char *end = *at == '`' && column == wanted ? strchr(at + 1, '`') : NULL;
            if (end) {
                add_name(&documented, at + 1, end - at - 1);
                at = end;
            }
        }
    }
    (void)fclose(page);
}

static uint32_t count_missing(const Names *names, const Names *from, const char *where)
{
    uint32_t missing = 0;
    for (uint32_t index = 0; index < names->count; index++) {
        bool found = false;
        for (uint32_t other = 0; other < from->count; other++)
            found |= strcmp(names->names[index], from->names[other]) == 0;
        if (!found)
            print_error("only %s lists %s\n", where, names->names[index]);
        missing += !found;
    }
    return missing;
}

static void assert_column_matches(int column)
{
    read_column(column);
    assert_int_not_equal(reported.count, 0);
    assert_int_equal(count_missing(&documented, &reported, "the page") +
                         count_missing(&reported, &documented, "the driver"),
                     0);
}

TEST_WITH_FIXTURE(the_page_lists_the_extensions, open_driver, close_driver)
{
    static VkExtensionProperties all[MAX_NAMES];
    uint32_t of_instance = MAX_NAMES;
    PFN_vkVoidFunction list = find_command(VK_NULL_HANDLE, "vkEnumerateInstanceExtensionProperties");
    assert_int_equal(((PFN_vkEnumerateInstanceExtensionProperties)list)(NULL, &of_instance, all), VK_SUCCESS);
    uint32_t of_device = MAX_NAMES - of_instance;
    assert_int_equal(
        COMMAND(vkEnumerateDeviceExtensionProperties)(physical_device, NULL, &of_device, all + of_instance),
        VK_SUCCESS);
    for (uint32_t index = 0; index < of_instance + of_device; index++)
        add_name(&reported, all[index].extensionName, strlen(all[index].extensionName));
    assert_column_matches(EXTENSION_COLUMN);
}

TEST_WITH_FIXTURE(the_page_lists_the_features_that_are_not_offered, open_driver, close_driver)
{
    for (size_t index = 0; index < COUNT_OF(features); index++) {
        union {
            VkPhysicalDeviceFeatures2 head;
            VkBool32 words[256];
        } answer = {.head.sType = features[index].structure};
        VkPhysicalDeviceFeatures2 head = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &answer};
        COMMAND(vkGetPhysicalDeviceFeatures2)(physical_device,
                                              answer.head.sType == head.sType ? &answer.head : &head);
        if (!answer.words[features[index].offset / sizeof(VkBool32)])
            add_name(&reported, features[index].name, strlen(features[index].name));
    }
    assert_column_matches(WITHHELD_COLUMN);
}
